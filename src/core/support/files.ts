import { createReadStream, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { fileError, usageError } from './errors.js';
import { NamedPipe } from './named-pipe.js';
import { StagedFile } from './staged-file.js';

export function displayName(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/** Reads a file, or standard input for `-`. It stops once it has more than `limit` bytes, so callers can refuse it. */
export async function readUpTo(path: string, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    const stream: Readable = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 1 << 20 });
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > limit) break;
    }
  } catch (error) {
    throw fileError('read', displayName(path), error);
  }
  return Buffer.concat(chunks);
}

/** Replaces a file whole or not at all. */
export async function writeAtomically(path: string, content: string | Uint8Array): Promise<void> {
  try {
    const file = (await NamedPipe.at(path)) ?? (await StagedFile.create(path));
    try {
      await file.write(typeof content === 'string' ? Buffer.from(content) : content);
      if (file instanceof StagedFile) await file.publish();
    } finally {
      await file.close();
    }
  } catch (error) {
    throw fileError('write', path, error);
  }
}

/** Refuses an output that is one of the inputs, under any name. */
export async function refuseOverwrite(output: string | undefined, inputs: (string | undefined)[]): Promise<void> {
  const identify = (path = ''): Promise<Stats | undefined> => stat(path).catch(() => undefined);
  const target = await identify(output);
  if (!target?.isFile()) return;
  for (const input of inputs) {
    const source = await identify(input === '-' ? '/dev/stdin' : input);
    if (source?.ino === target.ino && source.dev === target.dev)
      throw usageError(`${output ?? ''} is also an input, and would be lost`, 'write to another file');
  }
}
