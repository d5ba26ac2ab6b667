import { BUSES, busMask } from '../../../frame/addresses.js';
import { someOf } from '../../../support/words.js';
import { Finding, Findings, type Unjudged } from '../findings.js';
import type { VlCheck } from '../vl-check.js';
import type { ConfigIndex, KnownVl } from '../../pipeline/config-index.js';
import type { Dissector } from '../../pipeline/dissector.js';
import { widest } from '../../pipeline/sources.js';
import { limitsOf } from '../../limits.js';
import { tapWindowsOfAbsent } from '../../sequence/losses.js';
import type { DropAccounts } from './drops.js';
import { connectionsOf, PortChecks } from './timing/ports.js';

/** How much of the configuration the capture showed. Only enabled VLs and ports count, and a loopback counts once. */
export interface Coverage {
  vls: number;
  vlsSeen: number;
  ports: number;
  portsSeen: number;
}

export interface CoverageContext {
  dissector: Dissector;
  checks: readonly VlCheck[];
  drops: DropAccounts;
  unjudged: Unjudged;
  requireAll: boolean;
}

/** The periodic ports of a VL that never appears. Undefined when none of its buses was tapped. */
function judgeAbsent(known: KnownVl, { dissector, drops, unjudged }: CoverageContext): Finding[] | undefined {
  const buses = busMask(known.vl.buses);
  const tapWindows = tapWindowsOfAbsent(dissector);
  const windows = BUSES.flatMap((bus) => (buses & (1 << bus) ? (tapWindows[bus] ?? []) : []));
  if (windows.length === 0) return undefined;
  const findings = new Findings(known.vl.id);
  const ports = new PortChecks(known, findings);
  ports.progress.slackUs = limitsOf(known).jitterUs;
  for (const check of ports.periodic) check.finish(widest(windows), 0, unjudged);
  return findings.all.filter((finding) => !drops.explains(finding, tapWindows, buses));
}

/** Looks for what the configuration has and the capture lacks. `found` holds the findings so far, and is added to. */
export function judgeCoverage(configIndex: ConfigIndex, context: CoverageContext, found: Finding[]): Coverage {
  const { dissector, checks, unjudged, requireAll } = context;
  const coverage: Coverage = { vls: 0, vlsSeen: 0, ports: 0, portsSeen: 0 };
  const checksOf = new Map<KnownVl | undefined, VlCheck[]>();
  for (const check of checks)
    checksOf.set(check.tappedVl.known, [...(checksOf.get(check.tappedVl.known) ?? []), check]);

  for (const known of configIndex.vls.filter(
    ({ vl, sender }) => (vl.enabled || sender?.enabled) && dissector.wanted?.[vl.id] !== 0,
  )) {
    const { id, buses } = known.vl;
    const own = checksOf.get(known) ?? [];
    const connections = connectionsOf(known).filter((ports) =>
      ports.some((port) => dissector.chosenPorts?.has(port) ?? true),
    );
    const unseen = connections.filter(
      (ports) => !ports.some((port) => own.some((check) => check.ports?.seen.has(port))),
    );
    coverage.vls++;
    coverage.vlsSeen += Number(own.length > 0);
    coverage.ports += connections.length;
    coverage.portsSeen += connections.length - unseen.length;

    const silent = own.length > 0 ? [] : judgeAbsent(known, context);
    if (!silent) unjudged.add(['port-silent'], `its bus, ${buses}, is not in the capture`, id);
    found.push(...(silent ?? []));
    const leftOut = dissector.declaredBuses !== undefined && !(dissector.declaredBuses & busMask(buses));
    if (!requireAll || leftOut) continue;
    const absent = connections.length === 0 && own.length === 0 ? [undefined] : unseen.map((ports) => ports[0]?.port);
    for (const port of absent) {
      const isSilent = found.some((one) => one.code === 'port-silent' && one.vl === id && one.port === port);
      const finding = new Finding(
        'port-absent',
        port === undefined ? 'the VL never appears' : 'the port never appears',
      );
      finding.add(0, Infinity, 0);
      finding.add(dissector.endUs, Infinity);
      found.push(Object.assign(finding, { vl: id, port, cause: isSilent ? ('port-silent' as const) : undefined }));
    }
  }

  const nothingKnown = checks.every(({ tappedVl }) => !tappedVl.known);
  if (!nothingKnown || (dissector.wanted && checks.length > 0)) return coverage;
  const cause = checks.length === 0 ? 'no-afdx' : 'config-mismatch';
  for (const finding of found)
    if (['unknown-vl', 'port-silent', 'port-absent'].includes(finding.code)) finding.cause = cause;
  if (checks.length > 0) {
    const ids = (vls: number[]): string =>
      vls.length === 0 ? 'none' : someOf([...new Set(vls)].sort((a, b) => a - b).map(String), 4);
    const captured = ids(checks.map(({ tappedVl }) => tappedVl.vl).filter((vl) => vl >= 0));
    const message = `the capture holds no VL of the configuration: it has ${captured}, and the configuration has ${ids(configIndex.vls.map(({ vl }) => vl.id))}`;
    const finding = new Finding('config-mismatch', message);
    finding.add(0, Infinity, 0);
    finding.add(dissector.endUs, Infinity);
    found.push(finding);
  }
  return coverage;
}
