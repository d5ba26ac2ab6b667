import { execFileSync } from 'node:child_process';
import { chromium, type Page } from 'playwright-core';

/** Gives `use` a page of the system's Chromium, which can reach no network. */
export async function withPage<T>(use: (page: Page) => Promise<T>, viewport = { width: 1200, height: 900 }) {
  const browser = await chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: ['--host-resolver-rules=MAP * ~NOTFOUND', '--no-proxy-server'],
  });
  try {
    return await use(await browser.newPage({ viewport, offline: true }));
  } finally {
    await browser.close();
  }
}
