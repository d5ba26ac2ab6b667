import { type Board, ifCleared } from '../../board/board.js';
import type { Configuration } from '../../config/model.js';

/** A configuration, and the board's time from which frames belong to it. */
interface Revision {
  fromUs: number;
  config: Configuration | undefined;
}

/** Follows the pushes and additions to a board, so that each frame can be decoded with the configuration of its time. */
export class Revisions {
  private pending: Revision[] = [];

  private constructor(
    private readonly board: Board,
    private mark: number | undefined,
  ) {}

  static async start(board: Board): Promise<{ revisions: Revisions; config: Configuration | undefined }> {
    const { mark, config } = await load(board);
    return { revisions: new Revisions(board, mark), config };
  }

  /** Notes any new configuration. Call this after fetching frames, and before decoding them. */
  async check(): Promise<void> {
    const before = this.mark;
    if ((await revisionOf(this.board)).mark === before) return;
    const { mark, fromUs, config } = await load(this.board);
    this.mark = mark;
    // After several changes, or when the IOM does not say when, the frames in between get no names rather than wrong ones.
    const exact = fromUs !== undefined && mark === (before ?? 0) + 1;
    this.pending = [
      ...(exact ? this.pending : [{ fromUs: -Infinity, config: undefined }]),
      { fromUs: fromUs ?? (await this.board.stats(false)).time * 1e6, config },
    ];
  }

  /** The configuration to change to before a frame of this time, if it has changed. */
  dueAt(timeUs: number): Revision | undefined {
    let due: Revision | undefined;
    while (this.pending[0] && this.pending[0].fromUs <= timeUs) due = this.pending.shift();
    return due;
  }
}

/** The configuration's revision. An IOM of version 1.0 has none, but each change gives new handles, so their sum is used. */
async function revisionOf(board: Board): Promise<{ mark: number | undefined; fromUs?: number; configured: boolean }> {
  const { revision, revisedUs, configured } = await board.info();
  if (revision !== undefined || !configured) return { mark: revision, fromUs: revisedUs, configured };
  const ports = await board.status({}).catch(ifCleared);
  return { mark: ports?.reduce((sum, { handle }) => sum + handle, 0), configured };
}

/** Reads the configuration again if it changed while it was being read. */
async function load(board: Board): Promise<{ mark: number | undefined; fromUs?: number; config?: Configuration }> {
  for (let before = await revisionOf(board); ;) {
    const config = before.configured ? await board.configuration().catch(ifCleared) : undefined;
    const after = await revisionOf(board);
    if (after.mark === before.mark) return { ...after, config };
    before = after;
  }
}
