// A payload as people read it, with the bytes that have changed marked.
import { toHex } from '../../../core/support/values.js';
import { ink } from '../../process/terminal.js';

const ROW = 16;

/** Hex, with each run of changed bytes in brackets. */
export function markedHex(payload: Uint8Array, changed: readonly number[]): string {
  const marked = new Set(changed);
  let text = '';
  for (let from = 0, to = 1; from < payload.length; to++) {
    if (to < payload.length && marked.has(to) === marked.has(from)) continue;
    const hex = toHex(payload.subarray(from, to));
    text += marked.has(from) ? ink.yellow.bold(`[${hex}]`) : hex;
    from = to;
  }
  return text;
}

/** Rows of an offset, hex and text. A * follows each changed byte. */
export function dumpOf(payload: Uint8Array, changed: readonly number[] = []): string {
  const marked = new Set(changed);
  let text = '';
  for (let at = 0; at < payload.length; at += ROW) {
    const row = [...payload.subarray(at, at + ROW)];
    const hex = row.map((byte, i) => {
      const digits = byte.toString(16).padStart(2, '0');
      return marked.has(at + i) ? ink.yellow.bold(`${digits}*`) : `${digits} `;
    });
    const letters = row.map((byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '.'));
    text += `  ${ink.dim(String(at).padStart(4))}  ${hex.join('')}${'   '.repeat(ROW - row.length)} ${letters.join('')}\n`;
  }
  return text;
}
