// npm run bench [-- NAME...]. Run it alone on the machine. It needs tcpdump, tshark and GNU time; the veth ones need root.
import { cpus } from 'node:os';
import { scratchFolder } from '../test/support/cli.js';
import { namespaceObstacle } from '../test/support/namespace.js';
import { captures, formats, kinds, rotation, scaling, tshark } from './captures.js';
import { coldStart, idle, lineRateSender, receive, timerSender, timing, transmit } from './ethernet.js';
import { pushes, tables } from './iom-load.js';
import { overload, push } from './mixes.js';
import { echoServer, events, roundTrips } from './protocol.js';
import { rawIo, rawRates } from './raw-io.js';
import { reactions, simulation } from './simulation.js';
import { startup } from './startup.js';
import { workbooks } from './workbooks.js';

const HELPERS = { echoServer, timerSender, lineRateSender, rawRates };
const ON_VETH = { timing, transmit, receive, coldStart, idle, rawIo, simulation, reactions };
const BENCHMARKS = {
  startup,
  workbooks,
  captures,
  kinds,
  rotation,
  tshark,
  formats,
  scaling,
  roundTrips,
  events,
  overload,
  push,
  pushes,
  tables,
  ...ON_VETH,
};

const names = process.argv.slice(2);
if (names[0] === '--helper') await HELPERS[names[1]](...names.slice(2));
else {
  const unknown = names.find((name) => !(name in BENCHMARKS));
  if (unknown) throw new Error(`there is no benchmark ${unknown}; choose from ${Object.keys(BENCHMARKS).join(', ')}`);
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}`);
  for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) {
    const obstacle = name in ON_VETH ? namespaceObstacle() : undefined;
    console.log(obstacle ? `${name}: skipped, since ${obstacle}` : name);
    const scratch = scratchFolder();
    try {
      if (!obstacle) await BENCHMARKS[name](scratch);
    } finally {
      scratch.remove();
    }
  }
}
