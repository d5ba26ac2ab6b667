import { DEFAULT_SKEW_MAX_MS, JITTER_LIMIT_US } from '../config/model.js';
import type { KnownVl } from './pipeline/config-index.js';

export const SHORTEST_BAG_US = 1000;
export const LONGEST_BAG_US = 128_000;

// Thresholds that no standard gives. They are our choice, and docs/captures.md lists them.

/** With no max_jitter, the most that switches and host timestamps are taken to add. */
export const LOOSE_JITTER_US = 10_000;
/** How much faster a sender's clock may run than the capture's. */
export const CLOCK_TOLERANCE = 200e-6;
/** The same frame again within this time may be a mirror port's doing. */
export const MIRROR_US = 100;

/** What one VL may do, by its configuration or else by default. */
export interface VlLimits {
  bagUs: number | undefined;
  skewMaxUs: number;
  /** Jitter past this is an error. */
  jitterUs: number;
  /** Sound traffic stays within this: max_jitter, or what ARINC 664 allows an end system. */
  normalJitterUs: number;
  checksIntegrity: boolean;
}

export function limitsOf(known: KnownVl | undefined): VlLimits {
  const statedUs = known?.maxJitterMs && known.maxJitterMs * 1000;
  return {
    bagUs: known?.bagMs && known.bagMs * 1000,
    skewMaxUs: (known?.vl.skewMaxMs ?? DEFAULT_SKEW_MAX_MS) * 1000,
    jitterUs: statedUs ?? LOOSE_JITTER_US,
    normalJitterUs: statedUs ?? JITTER_LIMIT_US,
    checksIntegrity: known?.vl.integrity ?? true,
  };
}
