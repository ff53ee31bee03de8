/** A run of device numbers under one name, such as D0 to D6143. */
export interface Device {
  readonly name: string;
  /** Other names for the same points: L and S are M. */
  readonly aliases?: readonly string[];
  readonly bitsPerPoint: 1 | 16;
  readonly radix: 8 | 10 | 16;
  readonly first: number;
  readonly points: number;
}

/** The devices of one kind of station. */
export interface MemoryLayout {
  readonly name: string;
  /** For a CPU, its maker's series, such as `MELSEC-A`. */
  readonly family?: string;
  readonly devices: readonly Device[];
}

/** The maker's name for a device's `index`th point, counted from 0: `X1F`, `D9001`. */
export function pointName(device: Device, index: number): string {
  return device.name + (device.first + index).toString(device.radix).toUpperCase();
}
