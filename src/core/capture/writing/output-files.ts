// The files of one recording. No call here waits for the disk: each adds a step to a queue, which runs in order.
//
// An existing file is replaced only at `commit`, and `close` with no `commit` leaves the folder as it was. So a failed
// `-w run.pcapng` keeps the old run.pcapng. If the name is free, the file takes it with its first blocks, and is never empty.
import { readdir, rm, writeFile } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { AfdxError, fileError, systemCode } from '../../support/errors.js';
import { NamedPipe } from '../../support/named-pipe.js';
import { StagedFile } from '../../support/staged-file.js';
import { unlessAborted, Wakeup } from '../../support/waiting.js';
import { type Rotation, splitName } from './rotation.js';

/** The most that is written to a pipe at once, so that a slow reader shows progress and is not taken for a stalled one. */
const PIPE_BYTES = 65_536;
/** After a signal such as Ctrl-C, the pending writes get this long to finish. */
const GRACE_MS = 1500;

/** How long to wait for the disk or the reader. With neither limit, the wait has no end. */
export interface Patience {
  hurry?: AbortSignal;
  /** The longest time with no progress. */
  stallMs?: number;
}

/** The highest number that an earlier recording with this name has left. */
async function lastNumberOf(path: string): Promise<number> {
  const [before, after] = splitName(basename(path));
  return (await readdir(dirname(path)))
    .filter((name) => name.startsWith(before) && name.endsWith(after))
    .map((name) => name.slice(before.length, name.length - after.length))
    .reduce((last, digits) => (/^\d{5,9}$/.test(digits) ? Math.max(last, Number(digits)) : last), 0);
}

/** Of the first `length` bytes of some pcapng blocks, how many make up whole blocks. */
function wholeBlocks(blocks: Buffer, length: number): number {
  let end = 0;
  while (end + 8 <= length && end + blocks.readUInt32LE(end + 4) <= length) end += blocks.readUInt32LE(end + 4);
  return end;
}

/** Creates an empty file. Returns false if the name is taken. */
const createIfAbsent = (path: string): Promise<boolean> =>
  writeFile(path, '', { flag: 'wx' }).then(
    () => true,
    (error: unknown) => {
      if (systemCode(error) !== 'EEXIST') throw error;
      return false;
    },
  );

export class OutputFiles {
  /** The files that this recording has made and kept, oldest first. */
  readonly paths: string[] = [];
  /** How long the present file will be, and how many bytes wait to be written. */
  size = 0;
  backlog = 0;
  /** After a failure, nothing more is written. */
  failure: AfdxError | undefined = undefined;
  onFailure: (error: AfdxError) => void = () => undefined;
  private file: StagedFile | NamedPipe | undefined = undefined;
  private path: string;
  private committed = false;
  private queue = Promise.resolve();
  private steps = 0;
  private progressAt = 0;
  private readonly progress = new Wakeup();

  private constructor(
    private readonly target: string,
    readonly rotation: Rotation | undefined,
    private number: number,
  ) {
    this.path = target;
  }

  /** Rejects if the path cannot be written. */
  static async open(target: string, rotation?: Rotation): Promise<OutputFiles> {
    const last =
      rotation &&
      (await lastNumberOf(target).catch((error: unknown) => Promise.reject(fileError('write', target, error))));
    const files = new OutputFiles(target, rotation, last ?? 0);
    files.startNext();
    await files.written();
    return files;
  }

  get isPipe(): boolean {
    return this.file instanceof NamedPipe;
  }

  /** The recording's temporary path, while the file that it will replace still exists. */
  get scratch(): string | undefined {
    return this.file instanceof StagedFile && this.file.replaces && !this.rotation ? this.file.scratch : undefined;
  }

  /** Ends the present file, and goes on in the next of the series. */
  startNext(): void {
    this.size = 0;
    this.enqueue(async () => {
      await this.file?.close();
      this.file = undefined;
      const path = this.nextPath();
      this.file = (await NamedPipe.at(path)) ?? (await StagedFile.create(path));
    });
  }

  /** If the name ends in .gz, each write is a whole gzip member, so that the file can be read even if the writer is killed. */
  readonly write = (blocks: Buffer): void => {
    if (this.failure) return;
    const isGzip = /\.gz$/i.test(this.target);
    const bytes = isGzip ? process.getBuiltinModule('node:zlib').gzipSync(blocks, { level: 1 }) : Buffer.from(blocks);
    this.size += bytes.length;
    this.backlog += bytes.length;
    this.enqueue(async () => {
      const { file } = this;
      const step = this.isPipe ? PIPE_BYTES : bytes.length;
      for (let at = 0; at < bytes.length; at += step) {
        await file?.write(bytes.subarray(at, at + step), (length) => (isGzip ? 0 : wholeBlocks(bytes, length)));
        this.progressAt = performance.now();
      }
      this.backlog -= bytes.length;
      if (this.scratch === undefined) await this.publish();
    });
  };

  /** Keeps the recording, in place of any earlier file of its name. */
  commit(): void {
    this.committed ||= this.scratch === undefined;
    this.enqueue(async () => {
      await this.publish();
      this.committed = true;
    });
  }

  /** Keeps the recording under its temporary name, and leaves the earlier file as it is. */
  commitAside(): void {
    this.enqueue(() => {
      this.paths.push(this.scratch ?? this.path);
      if (this.file instanceof StagedFile) this.file.scratch = undefined;
      this.committed = true;
      return Promise.resolve();
    });
  }

  /** Stops the recording with the caller's error. */
  fail(error: AfdxError): void {
    if (this.failure) return;
    this.failure = error;
    this.progress.notify();
    this.onFailure(error);
  }

  /** Waits until no more than `mostBytes` are still to be written. Rejects if the recording has failed. */
  async written({ hurry, stallMs = Infinity }: Patience = {}, mostBytes = 0): Promise<void> {
    const isDone = (): boolean => this.failure !== undefined || this.steps === 0 || this.backlog < mostBytes;
    for (let giveUpAt = Infinity; !(await this.progress.until(isDone, 100));) {
      const now = performance.now();
      if (hurry?.aborted) giveUpAt = Math.min(giveUpAt, now + GRACE_MS);
      if (now > Math.min(giveUpAt, this.progressAt + stallMs)) this.fail(this.stalled());
    }
    if (this.failure) throw this.failure;
  }

  stalled(): AfdxError {
    return new AfdxError(
      'cannot-write',
      `cannot write ${this.path}: ${this.isPipe ? 'its reader' : 'its disk'} has not taken the last ${Math.ceil(this.backlog / 1000)} kB`,
      this.isPipe ? 'keep a reader on the pipe, or write to a file' : 'check the disk, or write to a faster one',
    );
  }

  /** Finishes the writing, and removes the files if there was no `commit`. Rejects if the recording had failed. */
  async close(limits?: Patience): Promise<void> {
    if (this.committed || !this.isPipe) await this.written(limits).catch(() => undefined);
    const cleanUp = async (): Promise<void> => {
      const isOwn = this.file instanceof StagedFile && this.file.isRegular;
      await this.file?.close();
      if (!this.committed) for (const path of this.paths.splice(0)) if (isOwn) await rm(path, { force: true });
    };
    const cleanedUp = cleanUp().catch((error: unknown) => this.fail(fileError('write', this.path, error)));
    // A disk that has hung would never close the file either.
    await unlessAborted(cleanedUp, AbortSignal.timeout(this.failure ? GRACE_MS : 60_000));
    if (this.failure) throw this.failure;
  }

  private nextPath(): string {
    const { rotation, target } = this;
    return (this.path = rotation ? splitName(target).join(String(++this.number).padStart(5, '0')) : target);
  }

  /** Gives the present file its name, and removes the oldest if there are then too many. */
  private async publish(): Promise<void> {
    const { file, paths, rotation } = this;
    if (paths.at(-1) === this.path) return;
    if (file instanceof StagedFile) {
      // Another recorder may be numbering files of the same name, as when a restart overlaps.
      while (rotation && !(await createIfAbsent(this.path))) this.nextPath();
      await file.publish(rotation && this.path);
    }
    paths.push(this.path);
    for (const old of paths.splice(0, paths.length - (this.rotation?.keep ?? Infinity))) await rm(old, { force: true });
  }

  private enqueue(step: () => Promise<void>): void {
    if (this.steps++ === 0) this.progressAt = performance.now();
    this.queue = this.queue.then(async () => {
      if (!this.failure) await step().catch((error: unknown) => this.fail(fileError('write', this.path, error)));
      this.steps--;
      this.progress.notify();
    });
  }
}
