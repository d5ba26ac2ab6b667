import type { Ora } from 'ora';
import { errorInk, overlay } from './terminal.js';

const SHOW_AFTER_MS = 700;

/** Runs `work` with a spinner on stderr, if that is a terminal and the work takes a while. */
export async function withProgress<T>(describe: () => string, work: () => Promise<T>, wanted = true): Promise<T> {
  if (!process.stderr.isTTY || !wanted) return work();
  const state: { spinner?: Ora; done?: boolean } = {};
  const start = setTimeout(() => {
    void import('ora').then(({ default: ora }) => {
      if (state.done) return;
      state.spinner = ora({
        text: describe(),
        discardStdin: false,
        hideCursor: false,
        color: errorInk.level > 0 && 'cyan',
      }).start();
      overlay.clear = () => state.spinner?.clear();
    });
  }, SHOW_AFTER_MS);
  const update = setInterval(() => {
    if (state.spinner) state.spinner.text = describe();
  }, 200);
  try {
    return await work();
  } finally {
    state.done = true;
    clearTimeout(start);
    clearInterval(update);
    state.spinner?.stop();
    overlay.clear = undefined;
  }
}
