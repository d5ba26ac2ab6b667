import { execFileSync, spawnSync } from 'node:child_process';
import { start } from './cli.js';
import { present } from './present.js';

let made = 0;

/** A network namespace with two veth pairs, a0–a1 and b0–b1. AFDX frames never touch this machine's own interfaces. */
export function createNamespace() {
  const name = `afdx-test-${process.pid}-${made++}`;
  const prefix = ['ip', 'netns', 'exec', name];
  const exec = (...command: string[]) => execFileSync('ip', [...prefix.slice(1), ...command], { encoding: 'utf8' });
  const ip = (line: string) => exec('ip', ...line.split(' '));
  execFileSync('ip', ['netns', 'add', name], { stdio: 'pipe' });
  const remove = () => spawnSync('ip', ['netns', 'delete', name]);
  const addPair = (bus: string) => {
    ip(`link add ${bus}0 type veth peer name ${bus}1`);
    for (const end of [0, 1]) ip(`link set ${bus}${end} up`);
  };
  try {
    exec('sh', '-c', 'f=/proc/sys/net/ipv6/conf/default/disable_ipv6; [ ! -e $f ] || echo 1 > $f');
    ip('link set lo up');
    for (const bus of ['a', 'b']) addPair(bus);
  } catch (error) {
    remove();
    throw error;
  }
  return {
    prefix,
    exec,
    ip,
    addPair,
    remove,
    /** Records an interface until `stop`, which resolves to the number of packets that tcpdump lost. */
    async tcpdump(iface: string, path: string, ...extra: string[]) {
      const run = await start([
        ...prefix,
        'tcpdump',
        '-i',
        iface,
        '-Z',
        'root',
        '-B',
        '262144',
        '--time-stamp-precision',
        'nano',
        '-w',
        path,
        ...extra,
      ]).listening();
      return {
        done: run.done,
        async stop() {
          run.child.kill('SIGINT');
          const { stderr } = await run.done;
          return Number(
            present(/(\d+) packets? dropped by kernel/.exec(stderr), `the count of drops in "${stderr}"`)[1],
          );
        },
      };
    },
  };
}

/** Why the veth tests cannot run here, if they cannot. */
export function namespaceObstacle() {
  if (process.platform !== 'linux') return 'this is not Linux';
  const missing = ['ip', 'tcpdump', 'tcpreplay', 'tshark'].filter((name) => spawnSync(name, ['-h']).error);
  if (missing.length > 0) return `${missing.join(', ')} not installed`;
  try {
    createNamespace().remove();
    return undefined;
  } catch {
    return 'there is no privilege to make a network namespace';
  }
}
