import { array, float, int, rig } from "./rig.js";

/** Uses every service, and returns each association's packets in order. */
export async function conversation() {
  const { client, another, run, failure, pass, plc, trace } = await rig(
    { password: "sesame", tpduSize: 1024, pduSize: 2000, outstanding: 4, nesting: 6 },
    { password: "sesame" },
  );
  await run(client.identify());
  await run(client.status());
  for (const listener of plc.statusListeners)
    listener({ logical: "no-state-changes-allowed", physical: "inoperable" });
  await run(client.capabilities());
  await run(client.request("getNameList", { objectClass: "variable", scope: "cell", after: "phases" }));
  await run(client.typeOf("cell/label"));
  await run(
    client.writeMany([
      ["cell/speed", float(-2.5)],
      ["cell/phases[1].taps", array(int(300), int(-300))],
      ["cell/fixed", int(1)],
    ]),
  );
  await run(client.readMany(["cell/phases[0..1].volts", "%W0", "none"]));
  await run(client.defineList("@Report1", ["cell/count"]));
  await run(client.listMembers("@Report1"));
  await run(client.deleteList("@Report1"));
  await failure(client.read("cell/slow", { timeoutMs: 10 }));
  await run(client.deleteProgram("cell"));
  await run(client.deleteDomain("cell"));
  await run(client.download("cell", new Uint8Array(2500).fill(0xab), { capabilities: ["A3A"] }));
  await run(client.upload("cell"));
  await run(client.createProgram("job", ["cell"], { reusable: false }));
  await run(client.domainAttributes("cell"));
  await run(client.start("job", { argument: "lot 7" }));
  await failure(client.reset("job"));
  await run(client.programAttributes("job"));
  for (const step of ["stop", "resume", "stop", "reset"]) await run(client[step]("job"));
  await failure(client.download("cell", Uint8Array.of(0xff)));
  await run(client.close());

  // A second association, for what a well-behaved one never shows.
  const rude = another({ password: "sesame" });
  await run(rude.opened());
  rude.machine.calls.giveUp({ service: "read", invokeId: 77, reject() {} }, new Error(), 0);
  rude.machine.calls.add({
    service: "write",
    body: {
      access: { list: "x" },
      data: [Array.from({ length: 11 }).reduce((inner) => array(inner), int(1))],
    },
    deadlineUs: 1e9,
    resolve() {},
    reject() {},
  });
  await pass(10);
  rude.abort();
  await failure(another({ password: "wrong", reconnect: false }).opened());

  const sent = trace.filter(({ kind }) => kind === "sent");
  return Object.values(
    sent.reduce((all, { network, station, bytes }) => {
      all[network] = [...(all[network] ?? []), { fromClient: station.startsWith("client"), bytes }];
      return all;
    }, {}),
  );
}
