import { FieldloomError, messageOf } from "@fieldloom/core/internal";
import type { Connection, ConnectionEvents, Connector } from "./connector.js";
import { DeviceWriter, readDevice } from "./device.js";
import type { LineSettings } from "./line-url.js";
import { listFromSysfs } from "./sysfs.js";

export interface SerialPortInfo {
  readonly path: string;
  readonly manufacturer?: string;
  readonly serialNumber?: string;
  readonly vendorId?: string;
  readonly productId?: string;
}

function explain(error: unknown): string {
  const message = messageOf(error).replace(/^(Error:? )+/, "");
  if (/no such file|file not found/i.test(message))
    return "no such device; `fieldloom ports` lists those present";
  if (/permission denied/i.test(message)) return "permission denied; on Linux, join the dialout group";
  if (/lock|busy|access denied/i.test(message)) return "another program has the port open";
  // What the wait for input makes of a hang-up.
  if (/bad file descriptor/i.test(message)) return "unplugged or hung up";
  return message;
}

export function serialConnector(settings: LineSettings & { kind: "serial" }): Connector {
  const open = async (events: ConnectionEvents): Promise<Connection> => {
    const { SerialPort } = await import("serialport");
    const { path, baud: baudRate, dataBits, parity, stopBits } = settings;
    const port = new SerialPort({ path, baudRate, dataBits, parity, stopBits, autoOpen: false });
    await new Promise<void>((resolve, reject) => {
      port.open((error) => (error ? reject(new Error(explain(error))) : resolve()));
    });
    const gone = (error?: unknown): void =>
      events.lost(`the device is gone (${error ? explain(error) : "closed"})`);

    const close = (): Promise<void> => new Promise((resolve) => port.close(() => resolve()));
    port.on("error", gone).on("close", gone);

    const device = port.port;
    // Windows has handles, and no descriptors to poll.
    if (device === undefined || !("poller" in device)) {
      port.on("data", events.data);
      return {
        get backlog() {
          return port.writableLength;
        },
        write: (bytes) => void port.write(Buffer.from(bytes)),
        close,
      };
    }
    readDevice(device, events.data, gone);
    const writer = new DeviceWriter(device, gone);
    return {
      get backlog() {
        return writer.backlog;
      },
      write: (bytes) => writer.write(bytes),
      close: () => {
        writer.end();
        return close();
      },
    };
  };
  return { open, dispose: async () => {} };
}

/** The serial ports that the operating system knows. Pseudo-terminals are not among them. */
export async function listSerialPorts(): Promise<SerialPortInfo[]> {
  const { SerialPort } = await import("serialport");
  try {
    const ports = await SerialPort.list();
    return ports.map(({ path, manufacturer, serialNumber, vendorId, productId }) => ({
      path,
      manufacturer,
      serialNumber,
      vendorId,
      productId,
    }));
  } catch (cause) {
    // serialport asks udevadm, which containers and small systems lack.
    if (process.platform === "linux") return listFromSysfs();
    const message = `cannot list the serial ports: ${messageOf(cause)}`;
    throw new FieldloomError("cannot-list-ports", message, { layer: "transport", cause });
  }
}
