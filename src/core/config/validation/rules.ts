import { BUS_NAMES, BUSES, formatEndSystem } from '../../frame/addresses.js';
import { round } from '../../support/values.js';
import { busLoadMbps, endSystemBudgets, reservedMbps, vlsOnBus } from '../budget.js';
import { type Configuration, DIRECTIONS, JITTER_LIMIT_US, type PortConfig, usesBus, type VlConfig } from '../model.js';
import { checkVl, type RuleReporter } from './rules-vl.js';

export const MAX_VLS = 2000;
export const MAX_PORTS = 2000;
export const MAX_ACTIVE_PORTS = 664;

function checkIdentities(config: Configuration, reporter: RuleReporter): void {
  const owners = new Map<string, VlConfig>();
  const names = new Map<string, PortConfig>();
  for (const vl of config.vls) {
    const keys = BUSES.filter((bus) => usesBus(vl, bus)).map((bus) => `${vl.direction} ${vl.id} ${bus}`);
    const twin = keys.map((key) => owners.get(key)).find((owner) => owner);
    if (twin) {
      const message = `VL ${vl.id} is already a ${vl.direction} VL${reporter.place(twin)}`;
      reporter.error(
        vl,
        'vlid',
        'duplicate-vl',
        message,
        'merge the two, change a vlid, or put one on A only and the other on B only',
      );
    }
    for (const key of keys) owners.set(key, vl);
    for (const port of vl.ports) {
      if (port.name === undefined) continue;
      const earlierPort = names.get(`${vl.direction} ${port.name}`);
      if (earlierPort) {
        const message = `port ${port.name} has the name of another ${vl.direction} port${reporter.place(earlierPort)}`;
        reporter.warning(
          port,
          'name',
          'duplicate-name',
          message,
          `rename one, or call this one ${vl.id}:${port.idText ?? port.id} in commands`,
        );
      }
      names.set(`${vl.direction} ${port.name}`, port);
    }
  }
  for (const vl of config.vls) {
    const other = vl.direction === 'read' ? 'write' : 'read';
    if (vl.icmpVl === undefined || BUSES.some((bus) => owners.has(`${other} ${vl.icmpVl ?? ''} ${bus}`))) continue;
    const message = `VL ${vl.id}: ICMP_VLID ${vl.icmpVl} is not a ${other} VL of this configuration`;
    reporter.error(vl, 'ICMP_VLID', 'dangling-icmp-vl', message, `add that ${other} VL, or remove ICMP_VLID`);
  }
}

function checkCounts(config: Configuration, reporter: RuleReporter): void {
  const ports = config.vls.flatMap((vl) => vl.ports);
  const active = config.vls.flatMap((vl) => (vl.enabled ? vl.ports.filter((port) => port.enabled) : []));
  const checkLimit = (items: object[], limit: number, code: string, what: string, hint: string): void => {
    const extra = items[limit];
    if (extra) reporter.error(extra, '', code, `${items.length} ${what} are more than a board's ${limit}`, hint);
  };
  const [split, disable] = ['split the configuration over more boards', 'set enabled="no" on some, or use more boards'];
  checkLimit(config.vls, MAX_VLS, 'too-many-vls', 'VLs', split);
  checkLimit(ports, MAX_PORTS, 'too-many-ports', 'ports', split);
  checkLimit(active, MAX_ACTIVE_PORTS, 'too-many-enabled-ports', 'enabled ports', disable);
  const [rating, load] = active.length > 128 ? [128, 'medium'] : [64, 'heavy'];
  const extra = active[rating];
  if (extra && active.length <= MAX_ACTIVE_PORTS) {
    const message = `${active.length} active ports are more than the ${rating} that a revision 1 UEI board takes under ${load} load`;
    reporter.warning(
      extra,
      '',
      'revision-1-ports',
      message,
      'this matters only on such a board: there, disable the ports that you do not need',
    );
  }
}

function checkBandwidth(config: Configuration, speedMbps: number, reporter: RuleReporter): void {
  for (const direction of DIRECTIONS) {
    for (const bus of BUSES) {
      let sum = 0;
      const firstTooMany = vlsOnBus(config, direction, bus).find((vl) => (sum += reservedMbps(vl)) > speedMbps + 1e-9);
      if (!firstTooMany) continue;
      const total = round(busLoadMbps(config, direction, bus), 2);
      const message = `the enabled ${direction} VLs need ${total} Mbit/s of bus ${BUS_NAMES[bus]}, which has ${speedMbps}; VL ${firstTooMany.id} is the first too many`;
      reporter.error(
        firstTooMany,
        'bag',
        'bus-overload',
        message,
        'raise BAGs, lower LMax, or use a faster link with --speed',
      );
    }
  }
  for (const { endSystem, vls, jitterBoundUs } of endSystemBudgets(config, speedMbps)) {
    const subject = `end system ${formatEndSystem(endSystem)}`;
    const last = vls.at(-1) ?? config;
    if (jitterBoundUs > JITTER_LIMIT_US) {
      const message = `${subject}: its ${vls.length} VLs give a jitter bound of ${round(jitterBoundUs, 2)} µs, over the limit of ${JITTER_LIMIT_US}`;
      reporter.warning(
        last,
        'LMax',
        'jitter-bound',
        message,
        'lower LMax, or see with "afdx config schedule" whether phasing meets the limit',
      );
    }
    if (vls.length > 128) {
      const message = `${subject} sends ${vls.length} VLs, more than 128`;
      reporter.warning(last, '', 'end-system-vls', message, 'give some of them another source end system');
    }
  }
}

/** Applies every rule, in time linear in the configuration's size. */
export function checkRules(config: Configuration, speedMbps: number, reporter: RuleReporter): void {
  for (const vl of config.vls) checkVl(vl, reporter);
  checkIdentities(config, reporter);
  checkCounts(config, reporter);
  checkBandwidth(config, speedMbps, reporter);
}
