import { distinctUntilChanged, map } from "rxjs";
import { expect, test } from "vitest";
import { PlantDefinition } from "../src/index.js";
import { problemsOf, simulate } from "./plants.js";

const TIERS = `version: 1
stations:
  top: { cpu: A3A }
  cell: { cpu: A2A, scanTime: 50ms }
  peer: { cpu: A2C }
  leaf: { cpu: A2N }
networks:
  upper:
    protocol: melsecnet
    master: top
    sends: [W0..WF]
    loopTestOn: M0
    slaves:
      - { local: cell, sends: [B100..B11F, W100..W11F] }
      - { local: peer, sends: [W10..W1F], inputs: X100..X10F }
  lower:
    protocol: melsecnet
    master: cell
    sends: [W100..W10F]
    slaves:
      - { local: leaf, sends: [B100..B10F, W110..W117] }
      - { remote: rack, outputs: Y40..Y4F, sends: [W118] }
wires:
  - { from: cell/W0, to: cell/Y40..Y4F }
  - { from: rack/Y0..YF, to: rack/W118 }
`;

test("the third tier's words reach the top, and check shows each route", async () => {
  const { plant, at } = await simulate(TIERS);
  plant.set("leaf/W110", 7);
  plant.set("peer/Y101", true);
  await plant.advance(1000);
  expect(["top/W110", "peer/W110", "top/X101", "cell/D9204", "cell/D9243"].map(at)).toEqual([
    "7 good",
    "7 good",
    "true good",
    "0 good",
    "1 good",
  ]);
  expect(PlantDefinition.parse(TIERS).describe()).toEqual(
    expect.arrayContaining([
      "  top: master, mode composite, sends W0..WF",
      "  rack: remote, station 2, cell/Y40..Y4F -> Y0..YF, W118..W118 -> cell/W118..W118",
    ]),
  );
});

test.each([
  { kind: "cut", network: "upper" },
  { kind: "cut", network: "lower" },
  { kind: "dead", station: "cell" },
  { kind: "dead", station: "rack" },
  { kind: "dead", station: "top" },
])(
  "with %j, a word that goes down two tiers and back is not good, and its fail-safe 0 never is",
  async (fault) => {
    const { plant, at } = await simulate(TIERS);
    plant.set("top/W0", 1234);
    const heard = [];
    const shown = map(({ value, quality }) => (quality === "good" ? value : "not good"));
    plant
      .tag("top/W118")
      .pipe(shown, distinctUntilChanged())
      .subscribe((value) => heard.push(value));
    await plant.advance(1000);
    const repair = plant.inject(fault);
    await plant.advance(400);
    expect(at("top/W118")).toMatch(/bad$/);
    repair();
    await plant.advance(1200);
    expect(heard).toEqual(["not good", 1234, "not good", 1234]);
  },
);

test("the status and a loop test say where the loop is broken", async () => {
  const { plant, at, events } = await simulate(TIERS);
  await plant.advance(200);
  plant.inject({ kind: "cut", network: "upper", after: "cell" });
  plant.set("top/M0", true);
  plant.setRunning("peer", false);
  await plant.advance(200);
  expect(plant.status().networks[0]).toMatchObject({
    diagnosis: "loopback: the loop is broken between cell (station 1) and peer (station 2)",
    stations: [{ state: "online" }, { state: "online", detail: "station 2, in STOP" }],
  });
  expect(events.find(({ code }) => code === "loop-test").message).toMatch(
    /forward loop is open; it reaches cell.*reaches peer/,
  );
  expect([at("top/M0"), at("top/D9212")]).toEqual(["false good", "2 good"]);
});

test("a program uses LRDP, and an app transient access; driven points stay refused", async () => {
  const top = ({ read, link }) => read("M9200").value || link("upper").lrdp(2, "D0", "D50", 1);
  const { plant, at } = await simulate(TIERS, { programs: { top } });
  plant.set("peer/D0", 5);
  const upper = plant.link("upper", "top");
  const requests = [
    plant.link("upper", "cell").write(0, "D60", [6]),
    upper.write(1, "W110", [1]),
    upper.write(1, "D9243", [1]),
    plant.link("upper", "cell").read(2, "D0"),
  ];
  const outcomes = Promise.allSettled(requests);
  await plant.advance(500);
  expect((await outcomes).map(({ reason }) => reason?.code)).toEqual([
    undefined,
    "read-only",
    "read-only",
    "bad-request",
  ]);
  expect([at("top/D50"), at("top/D60")]).toEqual(["5 good", "6 good"]);
  expect(() => plant.link("upper", "leaf")).toThrow(/no hosted CPU/);
});

const FOURTH = "  lowest: { protocol: melsecnet, master: leaf, slaves: [{ remote: deep }] }\nwires:";

test.each([
  ["W10..W1F", "WF..W1F", /^15: peer \(station 2\): WF..W1F overlaps W0..WF of top \(the master\)/],
  [
    "W110..W117",
    "W120..W127",
    /^18: on lower, W120..W127 of leaf \(station 1\) must lie inside what cell sends on upper/,
  ],
  ["wires:", FOURTH, /^23: .* more than three tiers/],
  ["master: cell", "master: top", /^18: top is the master of upper already/],
  ["local: leaf", "local: peer", /^21: peer is a slave of upper already/],
  ["local: peer", "local: cell", /^15: cell is on this link already/],
  ["local: peer,", "", /^15: a slave has either/],
  ["[W0..WF]", "[D0..D15]", /^11: "D0..D15" must be B or W of top/],
  ["[W0..WF]", "[W0..W7, W8..WF]", /^11: a half has one range of W/],
  ["X100..X10F", "X200..X20F", /^15: peer \(station 2\): Y200..Y20F lies outside this A2C's Y0..Y1FF/],
  ["loopTestOn: M0", "mode: ii", /^15: .*use mode composite/],
  ["cell/Y40..Y4F }", "cell/W10 }", /^24: cell\/W10 overlaps .* network upper writes/],
])("with %s made into %j, check names the problem", (right, wrong, problem) => {
  expect(problemsOf(TIERS.replace(right, wrong))).toEqual([expect.stringMatching(problem)]);
});
