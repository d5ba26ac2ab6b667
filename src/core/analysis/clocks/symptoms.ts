import type { CaptureNote } from '../../capture/notes.js';
import { formatDuration } from '../../support/words.js';
import type { TappedVl } from '../pipeline/tapped-vl.js';
import type { VlSequence } from '../sequence/vl-sequence.js';

const FEW_FRAMES = 3;

/** The files that a tapped VL's A and B copies come from. */
export const filesOf = ({ sides }: TappedVl): (number | undefined)[] =>
  sides.map(({ interfaces }) => interfaces[0]?.declared.recording.fileIndex);

/** The VLs that have bus A in one file and bus B in another. */
export const splitBetweenFiles = (tappedVls: readonly TappedVl[]): TappedVl[] =>
  tappedVls.filter((tappedVl) => {
    const [a, b] = filesOf(tappedVl);
    return a !== undefined && b !== undefined && a !== b;
  });

const unpaired = ({ pairing, records, foreign }: VlSequence): boolean =>
  pairing.identical === 0 && records.every(({ frames }) => frames > FEW_FRAMES + foreign.count);

/** Whether the skew between two files is too large, and is shared by their VLs. */
export function suspectsClocks(tappedVls: readonly TappedVl[]): boolean {
  const split = splitBetweenFiles(tappedVls)
    .map(({ sequence }) => sequence)
    .filter((sequence) => unpaired(sequence) || sequence.pairing.skewUs.count > 0);
  const troubled = split.filter((sequence) => unpaired(sequence) || sequence.pairing.lagUs > sequence.limits.skewMaxUs);
  if (troubled.length === 0) return false;
  const means = split.map(({ pairing }) => pairing.skewUs.mean);
  const worstUs = means.reduce((worst, mean) => (Math.abs(mean) > Math.abs(worst) ? mean : worst), 0);
  return 2 * troubled.length > split.length || means.every((mean) => !(mean / worstUs < 0.5));
}

/** `behindUs` is how far bus B's times are after bus A's, where that is known. */
export function clockNote(behindUs?: number): CaptureNote {
  const skew =
    behindUs === undefined
      ? 'the copies in two files are far apart on most VLs'
      : `bus B's file is ${formatDuration(Math.abs(behindUs))} ${behindUs > 0 ? 'behind' : 'ahead of'} bus A's on all VLs alike`;
  return { code: 'clock-offset', message: `${skew}, which is probably their clocks; give --align to remove it` };
}
