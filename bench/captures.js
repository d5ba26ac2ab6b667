import { execFileSync } from 'node:child_process';
import { rmSync, statSync } from 'node:fs';
import { generate, generateManyVls, writeConfiguration } from './capture-files.js';
import { AFDX, peak, race, seconds, show } from './measure.js';

const UTC = { TZ: 'UTC' };
const pcapCommand = (...args) => [...AFDX, 'pcap', ...args];
const tcpdump = (path, ...filter) => ['tcpdump', '-nn', '-e', '-r', path, ...filter];
const onOneCore = (command) => ['taskset', '-c', '0', ...command];

/** Each job on a file, and its peer. Checks and statistics get one core, which the compiler and the collector must share. */
function jobsOn(path, config) {
  return {
    tcpdump: tcpdump(path),
    'tcpdump with a filter': tcpdump(path, 'ether', 'dst', '03:00:00:00:00:32'),
    text: pcapCommand('decode', path),
    CSV: pcapCommand('decode', path, '--csv'),
    JSON: pcapCommand('decode', path, '--json'),
    '--vl': pcapCommand('decode', path, '--vl', '50'),
    stats: onOneCore(pcapCommand('stats', path)),
    check: onOneCore(pcapCommand('check', path)),
    'check --config': onOneCore(pcapCommand('check', path, '--config', config)),
  };
}
const TARGETS = { text: 2.5, CSV: 2.5, JSON: 2.5, '--vl': 1.5, stats: 4, check: 4, 'check --config': 4 };
const ROUNDS = Number(process.env.ROUNDS ?? 3);

function showRace(title, jobs) {
  const time = race(jobs, ROUNDS, UTC, [0, 1]);
  for (const [name, own] of Object.entries(time)) {
    const ratio = time[name === '--vl' ? 'tcpdump with a filter' : 'tcpdump'] / own;
    const target = TARGETS[name];
    show(
      `${title}: ${name}`,
      `${own.toFixed(2)} s${target ? `, ${ratio.toFixed(2)}×` : ''}`,
      target && `${target}×`,
      ratio >= target,
    );
  }
}

const pick = (jobs, ...names) => Object.fromEntries(names.map((name) => [name, jobs[name]]));

const FIELDS = [
  'frame.number',
  'frame.time_epoch',
  'eth.dst',
  'eth.src',
  'eth.trailer',
  'ip.src',
  'udp.srcport',
  'ip.dst',
  'udp.dstport',
  'udp.length',
  'frame.len',
  'udp.payload',
];

/** Beside tcpdump with TZ=UTC. Without that, it spends most of its time on the time zone. */
export function captures(scratch) {
  const path = scratch.path('plain.pcap');
  for (const millions of [5, 10]) {
    generate(path, millions * 1e6);
    showRace(
      `${millions} M frames, ${Math.round(statSync(path).size / 1e6)} MB`,
      jobsOn(path, writeConfiguration(scratch)),
    );
  }
}

/** The kinds of capture that users bring, in frames a second against plain pcap's. A check of a faulty file exits 1. */
export function kinds(scratch) {
  const [plain, path, config] = [scratch.path('plain'), scratch.path('kind'), writeConfiguration(scratch)];
  generate(plain, 5e6);
  for (const kind of ['pcapng', 'fcs', 'fragments', 'faulty', 'heavy']) {
    generate(path, 5e6, kind);
    for (const job of ['check', 'stats', 'JSON']) {
      const time = race({ plain: jobsOn(plain, config)[job], own: jobsOn(path, config)[job] }, ROUNDS, UTC, [0, 1]);
      const share = time.plain / time.own;
      show(`${kind}: ${job}`, `${time.own.toFixed(2)} s, ${share.toFixed(2)}×`, '0.5×', share >= 0.5);
    }
  }
}

export async function rotation(scratch) {
  const [path, files] = [scratch.path('part'), 10_000];
  const paths = Array.from({ length: files }, (_, i) => `${path}${i}`);
  generate(path, 6e6);
  generate(path, 6e6, 'plain', files);
  const time = race({ one: pcapCommand('check', path), many: pcapCommand('check', ...paths) }, ROUNDS);
  const [mostS, { megabytes }] = [2 * time.one + files / 1000, await peak(['pcap', 'check', ...paths])];
  const figure = `${time.one.toFixed(2)} s, ${time.many.toFixed(2)} s`;
  show('check of 6 M frames in one file, and in 10,000', figure, `${mostS.toFixed(1)} s`, time.many <= mostS);
  show('memory for the 10,000', `${megabytes} MB`, 'under 250 MB', megabytes < 250);
}

/** Signals, and the same jobs by tshark. */
export function tshark(scratch) {
  const path = scratch.path('small');
  const jobs = jobsOn(path, writeConfiguration(scratch));
  generate(path, 3e5);
  const withSignals = [...jobs.JSON, '--config', writeConfiguration(scratch, 4)];
  showRace('four signals a port, 300,000 frames', { tcpdump: jobs.tcpdump, 'JSON with signals': withSignals });
  const fields = seconds(['tshark', '-r', path, '-T', 'fields', ...FIELDS.flatMap((field) => ['-e', field])]);
  const conversations = seconds(['tshark', '-r', path, '-q', '-z', 'conv,udp']);
  const time = race(pick(jobs, 'JSON', 'stats'), 3);
  show('300,000 frames: tshark -T fields, decode --json', `${fields.toFixed(1)} s, ${time.JSON.toFixed(2)} s`);
  show('300,000 frames: tshark -z conv,udp, stats', `${conversations.toFixed(1)} s, ${time.stats.toFixed(2)} s`);
}

/** Each format at one size and at ten times that. */
export async function formats(scratch) {
  const path = scratch.path('format');
  const figures = {};
  for (const frames of [4e5, 4e6]) {
    const measure = async (name, file) => (figures[name] ??= []).push(await peak(['pcap', 'check', file]));
    for (const kind of ['chapter10', 'erf', 'fcs', 'pcapng', 'plain']) {
      generate(path, frames, kind);
      await measure(kind, path);
    }
    for (const program of ['gzip', 'zstd', 'lz4']) {
      execFileSync('sh', ['-c', `${program} -1 -c <"$0" >"$0.packed"`, path]);
      await measure(program, `${path}.packed`);
      rmSync(`${path}.packed`);
    }
  }
  for (const [name, [small, large]] of Object.entries(figures))
    show(
      `check of ${name}: memory at 0.4 M and 4 M frames, time`,
      `${small.megabytes} MB, ${large.megabytes} MB, ${large.time} s`,
      'under 250 MB',
      large.megabytes < 250,
    );
  const share = figures.plain[1].time / figures.chapter10[1].time;
  show("chapter 10's rate against pcap's", `${share.toFixed(2)}×`, '0.5×', share >= 0.5);
}

export async function scaling(scratch) {
  const [path, page] = [scratch.path('10m.pcap'), scratch.path('report.html')];
  const config = writeConfiguration(scratch, 4);
  const showPeak = async (what, args, options) => {
    const { megabytes, time } = await peak(['pcap', ...args], options);
    show(`${what}, 10 M frames`, `${megabytes} MB, ${time} s`, 'under 250 MB', megabytes < 250);
  };
  generate(path, 1e7);
  await showPeak('decode --json behind a pipe that stalls for 5 s', ['decode', '--json', path], {
    pipe: '{ sleep 5; cat >/dev/null; }',
  });
  await showPeak('stats', ['stats', path]);
  await showPeak('a report with a plot', ['stats', path, '--config', config, '--html', page, '--plot', 'P1.s1']);
  show(
    'the size of that report',
    `${(statSync(page).size / 1e6).toFixed(2)} MB`,
    'under 5 MB',
    statSync(page).size < 5e6,
  );
  generate(path, 1e7, 'ruined');
  await showPeak('check --config, every frame faulty', ['check', path, '--config', config], { status: 1 });
  for (const vls of [2000, 7000, 10_000]) {
    generateManyVls(path, vls);
    for (const command of ['check', 'stats']) {
      const { megabytes } = await peak(['pcap', command, path]);
      show(`${command}, ${vls} VLs`, `${megabytes} MB`, 'under 250 MB', megabytes < 250);
    }
  }
}
