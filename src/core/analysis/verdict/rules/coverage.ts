import { BUSES, busMask } from '../../../frame/addresses.js';
import { groupBy } from '../../../support/values.js';
import { someOf } from '../../../support/words.js';
import { Finding, Findings, type Unjudged } from '../findings.js';
import type { VlCheck } from '../vl-check.js';
import type { KnownVl } from '../../pipeline/config-index.js';
import { limitsOf } from '../../limits.js';
import type { CaptureContext } from '../../pipeline/observer.js';
import { pausesOf, type TapWindows, tapWindowsOf } from '../../sequence/losses.js';
import { widest } from '../../tally.js';
import type { DropAccounts } from './drops.js';
import { connectionsOf, PortChecks } from './timing/ports.js';

/** How much of the configuration the capture showed. Only enabled VLs and ports count, and a loopback counts once. */
export interface Coverage {
  vls: number;
  vlsSeen: number;
  ports: number;
  portsSeen: number;
}

interface CoverageContext {
  context: CaptureContext;
  checks: readonly VlCheck[];
  /** What the VLs that came have shown. */
  found: readonly Finding[];
  drops: DropAccounts;
  unjudged: Unjudged;
  requireAll: boolean;
}

/** For a finding about the whole capture, which is reported whatever --from and --to are. */
export function addThroughout(finding: Finding, context: CaptureContext, count = 1, frame = Infinity): Finding {
  const span = context.clock.isStarted
    ? { fromUs: 0, toUs: Math.max(0, context.counts.lastUs) }
    : { fromUs: Infinity, toUs: -Infinity };
  return finding.addLasting(count, span, frame, { fromUs: -Infinity, toUs: Infinity });
}

/** The periodic ports of a VL that never appears. Undefined when none of its buses was tapped. */
function judgeAbsent(
  known: KnownVl,
  tapWindows: TapWindows,
  { context, drops, unjudged }: CoverageContext,
): Finding[] | undefined {
  const { id } = known.vl;
  const buses = busMask(known.vl.buses);
  const windows = BUSES.flatMap((bus) => (buses & (1 << bus) ? (tapWindows[bus] ?? []) : []));
  if (windows.length === 0) return undefined;
  const findings = new Findings(context.scope.window, id);
  const ports = new PortChecks(known, findings);
  ports.progress.slackUs = limitsOf(known).jitterUs;
  ports.finish(widest(windows), pausesOf(windows), 0, (rules, why) => unjudged.add(rules, why, id));
  return findings.all.filter((finding) => !drops.explains(finding, tapWindows, buses));
}

/** Looks for what the configuration has and the capture lacks. */
export function judgeCoverage(whole: CoverageContext): { coverage: Coverage; findings: Finding[] } {
  const { context, checks, found, unjudged, requireAll } = whole;
  const { configIndex, scope, declaredBuses } = context;
  const coverage: Coverage = { vls: 0, vlsSeen: 0, ports: 0, portsSeen: 0 };
  const findings: Finding[] = [];
  if (!configIndex) return { coverage, findings };
  const windowsByWiring = context.interfaces.wirings.map((wiring) => tapWindowsOf(undefined, context, wiring));
  const checksOf = groupBy(checks, ({ tappedVl }) => tappedVl.known);

  for (const known of configIndex.vls.filter(({ vl, sender }) => vl.enabled || sender?.enabled)) {
    const { id, buses } = known.vl;
    const own = checksOf.get(known) ?? [];
    const absences = windowsByWiring
      .filter((_, wiring) => !own.some(({ tappedVl }) => tappedVl.taps.wiring === wiring))
      .map((tapWindows) => judgeAbsent(known, tapWindows, whole));
    if (absences.includes(undefined)) unjudged.add(['port-silent'], `its bus, ${buses}, is not in the capture`, id);
    const silent = absences.flatMap((some) => some ?? []);
    findings.push(...silent);
    if (!scope.hasVl(id)) continue;
    const connections = connectionsOf(known).filter((ports) => scope.hasAnyOf(ports));
    const unseen = connections.filter(
      (ports) => !ports.some((port) => own.some((check) => check.ports?.seen.has(port))),
    );
    coverage.vls++;
    coverage.vlsSeen += Number(own.length > 0);
    coverage.ports += connections.length;
    coverage.portsSeen += connections.length - unseen.length;

    if (!requireAll || (declaredBuses !== undefined && !(declaredBuses & busMask(buses)))) continue;
    const absent = new Findings(scope.window, id);
    const isPortless = connections.length === 0 && own.length === 0;
    for (const port of isPortless ? [undefined] : unseen.map((ports) => ports[0]?.port)) {
      const isSilent = (own.length > 0 ? found : silent).some(
        (one) => one.code === 'port-silent' && one.vl === id && one.port === port,
      );
      const message = port === undefined ? 'the VL never appears' : 'the port never appears';
      const alongside = isSilent ? 'port-silent' : undefined;
      addThroughout(absent.start('port-absent', { port, alongside }, message), context);
    }
    findings.push(...absent.all);
  }

  if (checks.length > 0 && checks.every(({ tappedVl }) => !tappedVl.known)) {
    const ids = (vls: number[]): string =>
      vls.length === 0 ? 'none' : someOf([...new Set(vls)].sort((a, b) => a - b).map(String), 4);
    const captured = ids(checks.map(({ tappedVl }) => tappedVl.vl).filter((vl) => vl >= 0));
    const message = `the capture holds no VL of the configuration: it has ${captured}, and the configuration has ${ids(configIndex.vls.map(({ vl }) => vl.id))}`;
    findings.push(addThroughout(new Finding('config-mismatch', scope.window, message), context));
  }
  return { coverage, findings };
}
