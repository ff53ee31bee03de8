import { FieldloomError, messageOf } from "@fieldloom/core/internal";
import type { Connection, ConnectionEvents, Connector } from "./connector.js";
import { DeviceWriter } from "./device-writer.js";
import type { LineSettings } from "./line-url.js";
import { listFromSysfs } from "./sysfs.js";

export interface SerialPortInfo {
  readonly path: string;
  readonly manufacturer?: string;
  readonly serialNumber?: string;
  readonly vendorId?: string;
  readonly productId?: string;
}

const PROBE_MS = 250;

function explain(error: unknown): string {
  const message = messageOf(error).replace(/^(Error:? )+/, "");
  if (/no such file|file not found/i.test(message))
    return "no such device; `fieldloom ports` lists those present";
  if (/permission denied/i.test(message)) return "permission denied; on Linux, join the dialout group";
  if (/lock|busy|access denied/i.test(message)) return "another program has the port open";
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

    // When a terminal device is hung up in mid-read, serialport reads 0 bytes for ever and reports
    // nothing. On such a device tcdrain fails, so a quiet port is probed with it.
    let quiet = true;
    let probing = false;
    const probe = setInterval(() => {
      if (quiet && !probing && port.isOpen) {
        probing = true;
        port.drain((error) => {
          probing = false;
          if (error) gone(error);
        });
      }
      quiet = true;
    }, PROBE_MS);

    port.on("error", gone).on("close", gone);
    port.on("data", (bytes: Buffer) => {
      quiet = false;
      events.data(bytes);
    });
    // On Windows `fd` is a handle, and no descriptor.
    const writer = process.platform === "win32" || !port.port ? undefined : new DeviceWriter(port.port, gone);
    return {
      get backlog() {
        return writer?.backlog ?? port.writableLength;
      },
      write: (bytes) => {
        quiet = false;
        if (writer) writer.write(bytes);
        else port.write(Buffer.from(bytes));
      },
      close: () => {
        clearInterval(probe);
        writer?.end();
        return new Promise((resolve) => port.close(() => resolve()));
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
