import type { Clock, Cpu, Timer } from "@fieldloom/core/internal";
import type { Program } from "./program.js";

const DEFAULT_SCAN_US = 10_000;

/** A CPU's round of program and END. It ticks only if there is a program, or a link that wants the END. */
export class ScanCycle implements Cpu {
  program: Program | undefined;
  readonly scanUs: number;
  readonly #clock: Clock;
  readonly #timer: Timer;
  readonly #atEnd: (() => void)[] = [];
  readonly #onRunChange: (() => void)[] = [];
  readonly #holds = new Set<() => void>();
  #powered = false;
  #switchedToRun = true;
  #dueUs = 0;
  #spentUs = 0;

  constructor(clock: Clock, scanUs = DEFAULT_SCAN_US) {
    this.#clock = clock;
    this.scanUs = scanUs;
    this.#timer = clock.timer(() => {
      this.#spentUs = 0;
      this.program?.scan();
      for (const callback of this.#atEnd) callback();
      this.#dueUs = clock.nowUs + Math.max(scanUs, this.#spentUs);
      this.#arm();
    });
  }

  get isRunning(): boolean {
    return this.#powered && this.#switchedToRun && this.program?.failure === undefined;
  }

  atEnd(callback: () => void): void {
    this.#atEnd.push(callback);
    this.#arm();
  }

  onRunChange(callback: () => void): void {
    this.#onRunChange.push(callback);
  }

  /** Tells of RUN, STOP, power on and a program's error. */
  runChanged(): void {
    for (const callback of this.#onRunChange) callback();
  }

  spend(us: number): void {
    this.#spentUs += us;
  }

  hold(): () => void {
    const release = (): void => {
      if (this.#holds.delete(release)) this.#arm();
    };
    this.#holds.add(release);
    this.#timer.clear();
    return release;
  }

  setRunning(running: boolean): void {
    this.#switchedToRun = running;
    if (running) this.program?.start();
    else this.program?.stop({ quality: "stale", reason: "the station is in STOP" });
    this.runChanged();
  }

  /** Takes the place of any other program. The CPU stays in STOP, even if only an error had stopped it. */
  load(program: Program): void {
    this.program = program;
    this.#switchedToRun = false;
    this.#dueUs = Math.max(this.#dueUs, this.#clock.nowUs);
    this.#arm();
  }

  powerOn(): void {
    this.#powered = true;
    this.#dueUs = this.#clock.nowUs;
    this.program?.reset();
    if (this.#switchedToRun) this.program?.start();
    this.runChanged();
    this.#arm();
  }

  powerOff(): void {
    this.#powered = false;
    this.#holds.clear();
    this.program?.suspend();
    this.#timer.clear();
  }

  #arm(): void {
    const hasWork = this.program !== undefined || this.#atEnd.length > 0;
    if (this.#powered && hasWork && this.#holds.size === 0) this.#timer.set(this.#dueUs);
  }
}
