import { runPlant } from "fieldloom";

const plant = await runPlant("examples/first-plant/plant.yaml");

plant.tag<boolean>("valve-is-open").subscribe(({ value, quality }) => {
  console.log(`valve-is-open: ${value} (${quality})`);
  if (value && quality === "good") void plant.stop();
});

await plant.tag<boolean>("valve").write(true);
