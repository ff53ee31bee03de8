import type { Passage } from "@fieldloom/core/internal";
import type { VNode } from "preact";
import { BreakSign, Sign } from "../parts/sign.js";
import type { Run } from "./layout.js";
import { Strand } from "./wiring.js";

const SAMPLE: Run = {
  points: [
    [0, 8],
    [30, 8],
  ],
  middle: [15, 8],
  angle: 0,
};

const line = (passage: Passage, isReverse = false): VNode => (
  <svg class="sample" aria-hidden="true">
    <Strand run={SAMPLE} passage={passage} isReverse={isReverse} />
  </svg>
);

export const Legend = ({ hasDoubleLoop }: { hasDoubleLoop: boolean }): VNode => (
  <ul class="legend" aria-label="Legend">
    <li>{line("active")} traffic</li>
    {hasDoubleLoop && <li>{line("idle")} standby</li>}
    {hasDoubleLoop && <li>{line("active", true)} detour</li>}
    <li>{line("unknown")} not known</li>
    <li>
      <BreakSign /> break
    </li>
    <li>
      <Sign tone="alarm" /> station lost
    </li>
    <li>
      <Sign tone="warning" /> in doubt
    </li>
    <li>
      <span class="ring" /> injected fault
    </li>
  </ul>
);
