// Makes docs/report.png: the top of the report on the FCU example, during which bus B fails. It needs Chromium.
import { copyFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { withPage } from '../test/support/browser.js';
import { scratchFolder, tool } from '../test/support/cli.js';

const scratch = scratchFolder();
const afdx = tool({ cwd: scratch.path('.') });
const bench = [
  "afdx sim start --set 'AIR.alt=ramp(0,35000,12s)' --set 'AIR.ias=sine(220,340,5s)'",
  'sleep 3',
  'afdx fault set --bus B --drop 1 --for 1500ms',
  'sleep 5',
].join(' && ');
const config = ['--config', 'network.xlsx', '--around', 'FCU'];
copyFileSync('examples/fcu/network.xlsx', scratch.path('network.xlsx'));
try {
  await afdx.ok(['iom', 'run', ...config, '--sim', '--record', 'run.pcapng', '--', 'bash', '-c', bench]);
  await afdx.ok([
    'pcap',
    'stats',
    'run.pcapng',
    ...config,
    '--vl',
    '1200,1300',
    '--html',
    'report.html',
    '--plot',
    'AIR.ias',
  ]);
  await withPage(
    async (page) => {
      await page.goto(pathToFileURL(scratch.path('report.html')).href);
      const { y, height } = await page.locator('#charts').boundingBox();
      await page.screenshot({
        path: resolve('docs/report.png'),
        fullPage: true,
        clip: { x: 0, y: 0, width: 1000, height: y + height + 8 },
      });
    },
    { width: 1000, height: 900 },
  );
} finally {
  scratch.remove();
}
