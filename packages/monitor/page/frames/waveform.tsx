import type { Field } from "@fieldloom/core/internal";
import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { FrameDetails } from "../../src/api.js";
import { useSize } from "../parts/hooks.js";

const [HIGH, LOW, AXIS] = [26, 58, 66];
const MARGIN = 14;
/** It opens with the shortest pulse at least this wide. */
const LEGIBLE_PX = 3;
const WIDEST_PX = 60_000;
const LETTER_PX = 7;

interface Props {
  readonly frame: FrameDetails;
  readonly waveform: NonNullable<FrameDetails["waveform"]>;
  readonly field: Field | undefined;
}

/** 1, 2 or 5 times a power of ten. */
function roundUp(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((step) => step * power >= least) ?? 10);
}

const timeText = (us: number): string =>
  us >= 1000 ? `${Number((us / 1000).toPrecision(4))} ms` : `${Number(us.toPrecision(4))} µs`;

export function Waveform({ frame, waveform: { levels, symbolUs }, field }: Props): VNode {
  const [box, size] = useSize<HTMLDivElement>();
  const [zoom, setZoom] = useState<number>();
  const pulses = [...levels.matchAll(/0+|1+/g)].map((run) => ({
    at: run.index,
    length: run[0].length,
    isHigh: run[0][0] === "1",
  }));
  const shortest = pulses.reduce((least, { length }) => Math.min(least, length), levels.length);
  const room = Math.max(size.width - 2 * MARGIN, 100);
  const width = Math.min(
    Math.max(zoom ? zoom * room : (LEGIBLE_PX * levels.length) / shortest, room),
    WIDEST_PX,
  );
  const [symbolPx, bytePx] = [width / levels.length, width / frame.length];
  const x = (byte: number): number => MARGIN + byte * bytePx;

  const focus = field?.offset ?? frame.errorOffset;
  useLayoutEffect(() => {
    if (focus !== undefined) box.current?.scrollTo({ left: x(focus) - room / 4 });
  }, [focus, width]);

  const trace = pulses.map(
    ({ at, length, isHigh }) => `V${isHigh ? HIGH : LOW}H${MARGIN + (at + length) * symbolPx}`,
  );
  const stepUs = roundUp((90 / symbolPx) * symbolUs);
  const ticks = Array.from(
    { length: Math.round((levels.length * symbolUs) / stepUs) },
    (_, index) => index * stepUs,
  );
  // Of fields that begin at the same byte, the last is the most telling.
  const labelled = [...new Map(frame.fields.map((one) => [one.offset, one])).values()];
  return (
    <div class="waveform">
      <div class="row">
        <h3>Waveform</h3>
        <span class="quiet">
          {timeText(levels.length * symbolUs)} in all, the shortest pulse {timeText(shortest * symbolUs)}
        </span>
        <span class="actions">
          <button type="button" disabled={width <= room} onClick={() => setZoom(1)}>
            Fit
          </button>
          <button type="button" disabled={width >= WIDEST_PX} onClick={() => setZoom((2 * width) / room)}>
            Zoom in
          </button>
        </span>
      </div>
      <div ref={box}>
        <svg width={width + 2 * MARGIN} height={AXIS + 20} role="img">
          <title>Waveform of frame {frame.number}</title>
          {field && <rect class="lit" x={x(field.offset)} width={field.length * bytePx} height={AXIS} />}
          {frame.errorOffset !== undefined && (
            <rect
              class="wrong"
              x={x(Math.min(frame.errorOffset, frame.length - 1))}
              y={HIGH - 5}
              width={bytePx}
              height={LOW - HIGH + 10}
            />
          )}
          {labelled.map(({ name, offset, length }) => (
            <g key={name}>
              <path class="rule" d={`M${x(offset)} 2V${AXIS}`} />
              <text x={x(offset) + 4} y="14">
                {(name.length + 1) * LETTER_PX < length * bytePx ? name : ""}
              </text>
            </g>
          ))}
          <path class="rule" d={`M${MARGIN} ${AXIS}h${width}`} />
          {ticks.map((us) => (
            <g key={us} transform={`translate(${MARGIN + (us / symbolUs) * symbolPx} ${AXIS})`}>
              <path class="rule" d="M0 0v14" />
              <text x="4" y="14">
                {timeText(us)}
              </text>
            </g>
          ))}
          <path class="signal" d={`M0 ${HIGH}H${MARGIN}${trace.join("")}V${HIGH}h${MARGIN}`} />
        </svg>
      </div>
    </div>
  );
}
