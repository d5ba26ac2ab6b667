import { BUSES, type Bus } from '../frame/addresses.js';
import { WIRE_OVERHEAD, wireTimeUs } from '../frame/sizes.js';
import { groupBy } from '../support/values.js';
import { usesBus, type Configuration, type Direction, type VlConfig } from './model.js';

/** The bandwidth that a VL reserves: one LMax frame a BAG. 0 for a read VL that states no BAG. */
export function reservedMbps(vl: VlConfig): number {
  return vl.bagMs === undefined ? 0 : ((vl.lmax + WIRE_OVERHEAD) * 8) / (vl.bagMs * 1000);
}

export function vlsOnBus(config: Configuration, direction: Direction, bus: Bus): VlConfig[] {
  return config.vls.filter((vl) => vl.enabled && vl.direction === direction && usesBus(vl, bus));
}

export function busLoadMbps(config: Configuration, direction: Direction, bus: Bus): number {
  return vlsOnBus(config, direction, bus).reduce((sum, vl) => sum + reservedMbps(vl), 0);
}

export interface EndSystemBudget {
  endSystem: number;
  vls: VlConfig[];
  /** ARINC 664's bound on the busier bus: 40 µs, plus the time of one LMax frame of each VL. */
  jitterBoundUs: number;
}

/** The end systems that the board plays, known by the source addresses of its enabled write VLs. */
export function endSystemBudgets(config: Configuration, speedMbps: number): EndSystemBudget[] {
  const sending = config.vls.filter((vl) => vl.enabled && vl.direction === 'write');
  return [...groupBy(sending, (vl) => vl.ports[0]?.srcEndSystem)].flatMap(([endSystem, vls]) => {
    if (endSystem === undefined) return [];
    const sums = BUSES.map((bus) =>
      vls.reduce((sum, vl) => sum + (usesBus(vl, bus) ? wireTimeUs(vl.lmax, speedMbps) : 0), 0),
    );
    return { endSystem, vls, jitterBoundUs: 40 + Math.max(...sums) };
  });
}
