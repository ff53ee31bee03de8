import { runPlant } from "fieldloom";

const plant = await runPlant(`${import.meta.dirname}/plant.yaml`);

plant.tag<boolean>("valve-is-open").subscribe(({ value, quality }) => {
  if (quality !== "good") return;
  console.log(`valve-is-open: ${value}`);
  if (value) void plant.stop();
});
await plant.tag<boolean>("valve").write(true);
