import { emitKeypressEvents, type Key } from 'node:readline';
import { interrupt, Interrupted } from './interruption.js';
import { ink } from './terminal.js';

/** A list that may be longer than the screen, under a line that stays. */
export interface Page {
  rows: number;
  /** The head, and then the rows from `top` on, for a screen of this width. */
  lines(top: number, count: number, width: number): string[];
  summary: string;
}

// The terminal's second screen, with no cursor and no wrapping; and back.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[H\x1b[J\x1b[?7h\x1b[?25h\x1b[?1049l';

/** The whole terminal, with scrolling. However the command ends, the terminal is left as it was. */
export class Screen {
  private page: Page | undefined = undefined;
  private top = 0;

  static isAvailable(): boolean {
    return process.stdout.isTTY && process.env['TERM'] !== 'dumb';
  }

  show(page: Page): void {
    if (!this.page) this.open();
    this.page = page;
    this.draw();
  }

  readonly close = (): void => {
    if (!this.page) return;
    this.page = undefined;
    process.stdout.off('resize', this.draw).write(LEAVE);
    if (process.stdin.isTTY) process.stdin.off('keypress', this.press).setRawMode(false).pause();
  };

  private get height(): number {
    return Math.max(1, (process.stdout.rows || 24) - 2);
  }

  private open(): void {
    process.stdout.on('resize', this.draw).write(ENTER);
    process.once('exit', this.close);
    if (!process.stdin.isTTY) return;
    emitKeypressEvents(process.stdin);
    process.stdin.setRawMode(true).on('keypress', this.press).resume();
  }

  private readonly press = (_: unknown, { name = '', ctrl }: Key): void => {
    const { height, page } = this;
    const moves: Record<string, number> = {
      up: -1,
      k: -1,
      down: 1,
      j: 1,
      pageup: -height,
      pagedown: height,
      space: height,
      home: -Infinity,
      end: Infinity,
    };
    // In raw mode, the terminal sends no signals of its own.
    if (ctrl && name === 'c') interrupt(new Interrupted(130, 'SIGINT'));
    else if (name === 'q') interrupt(new Interrupted(0));
    else if (ctrl && name === 'z' && page) {
      this.close();
      process.off('exit', this.close).kill(process.pid, 'SIGTSTP');
      return;
    }
    this.top += moves[name] ?? 0;
    this.draw();
  };

  private readonly draw = (): void => {
    const { page, height } = this;
    // A slow terminal skips pictures.
    if (!page || process.stdout.writableLength > 0) return;
    const width = process.stdout.columns || 80;
    this.top = Math.max(0, Math.min(this.top, page.rows - height));
    const place =
      page.rows > height ? `rows ${this.top + 1}-${this.top + height} of ${page.rows}, arrows scroll; ` : '';
    const lines = page.lines(this.top, height, width).map((line) => `\x1b[2K${line}`);
    const footer = `${page.summary}; ${place}q quits`.slice(0, width);
    process.stdout.write(`\x1b[H${lines.join('\n')}\n\x1b[J\x1b[${height + 2};1H${ink.inverse(footer)}`);
  };
}
