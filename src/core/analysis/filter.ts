import { busMask, type BusSelection, type Ip } from '../frame/addresses.js';
import { dataOf, UNKNOWN, type Datagram } from '../frame/datagram.js';
import { asBuffer } from '../support/values.js';
import { type ConfigIndex, findPorts, type KnownPort } from './pipeline/config-index.js';
import type { Flow } from './pipeline/flows.js';

/** Every criterion that is given must hold; within one, any of its values may. */
export interface Criteria {
  vl?: number[];
  bus?: BusSelection;
  port?: string[];
  src?: Ip[];
  dst?: Ip[];
  srcPort?: number[];
  dstPort?: number[];
  contains?: Uint8Array;
  errors?: boolean;
}

type Test = (datagram: Datagram, flow: Flow | undefined, flaws: number) => boolean;

export class Filter {
  /** The configured ports that matches can belong to. */
  readonly ports: KnownPort[];
  private readonly named: Set<KnownPort> | undefined;
  private readonly tests: Test[] = [];

  constructor(criteria: Criteria, configIndex: ConfigIndex | undefined) {
    const { vl: vls, port: ports, src, dst, srcPort, dstPort, contains, errors } = criteria;
    const buses = criteria.bus && busMask(criteria.bus);
    const { tests } = this;
    const named = (this.named = ports && new Set(ports.flatMap((name) => findPorts(name, configIndex))));
    this.ports = [...(named ?? configIndex?.ports ?? [])].filter(({ vl }) => vls?.includes(vl.id) ?? true);
    if (vls) tests.push(({ vl }) => vls.includes(vl));
    if (buses) tests.push(({ bus }) => bus !== UNKNOWN && (buses & (1 << bus)) !== 0);
    if (named) tests.push((_, flow) => flow?.ports.some((port) => named.has(port)) ?? false);
    if (src) tests.push((datagram) => datagram.protocol !== UNKNOWN && src.includes(datagram.src));
    if (dst) tests.push((datagram) => datagram.protocol !== UNKNOWN && dst.includes(datagram.dst));
    if (srcPort) tests.push((_, flow) => srcPort.includes(flow?.srcPort ?? UNKNOWN));
    if (dstPort) tests.push((_, flow) => dstPort.includes(flow?.dstPort ?? UNKNOWN));
    if (errors) tests.push((_, __, flaws) => flaws !== 0);
    if (contains) tests.push((datagram) => asBuffer(dataOf(datagram)).includes(asBuffer(contains)));
  }

  matches(datagram: Datagram, flow: Flow | undefined, flaws: number): boolean {
    const { tests } = this;
    for (let i = 0; i < tests.length; i++) if (!(tests[i] as Test)(datagram, flow, flaws)) return false;
    return true;
  }

  /** The port to call a match by: one that was asked for, or else the flow's first. */
  portOf(flow: Flow | undefined): KnownPort | undefined {
    const { named } = this;
    if (this.ports.length === 0 || flow === undefined) return undefined;
    return named ? flow.ports.find((port) => named.has(port)) : flow.ports[0];
  }
}
