import { linkLayerOf } from '../frame/link-types.js';
import { formatDuration, plural, someOf } from '../support/words.js';
import type { CaptureFile } from './capture-file.js';
import type { CaptureInterface } from './interface.js';

/** Something about the files themselves that a reader of the results should know. */
export interface CaptureNote {
  /** With none, it is only a remark, and no finding. */
  code?:
    | 'capture-damaged'
    | 'capture-unread'
    | 'hidden-trailer'
    | 'capture-cut'
    | 'time-order'
    | 'capture-drops'
    | 'clock-offset'
    | 'duplicate-frame';
  frame?: number;
  /** The Unix time of the packet that it is about, if it is about one, with the clock's steps made up for. */
  atUs?: number;
  count?: number;
  message: string;
}

export const unreadNote = (count: number, where: string, why: string): CaptureNote => ({
  code: 'capture-unread',
  count,
  message: `${plural(count, 'packet')} of ${where} cannot be read: ${why}`,
});

/** `baseSec` is the Unix second from which the file's times count. */
export function fileNotes({ name, cut, sink }: CaptureFile, baseSec: number): CaptureNote[] {
  const { number, steps } = sink.reorderer;
  const notes: CaptureNote[] = [...sink.remarks.values()].map(({ message, code, count }) => ({
    code,
    count,
    message: `${name}: ${message}${count > 1 ? ` (and ${count - 1} more like it)` : ''}`,
  }));
  for (const [why, count] of sink.unreadPackets) notes.push(unreadNote(count, name, why));
  if (cut) {
    const message = `${name} is cut short after packet ${number}; everything before the cut was read`;
    notes.push({ code: 'capture-cut', frame: number, message });
  }
  if (steps.first) {
    const { timeUs, frame, backUs } = steps.first;
    const more = steps.count > 1 ? ` (${steps.count} steps in all)` : '';
    const message = `the clock of ${name} steps back about ${formatDuration(backUs)} at its packet ${frame}${more}, so the file's order is used and no time is measured across the step; if it is several captures joined end to end, give them as separate files`;
    notes.push({ code: 'time-order', frame, atUs: baseSec * 1e6 + timeUs, message });
  }
  return notes;
}

export const linkTypeNotes = (interfaces: readonly CaptureInterface[]): CaptureNote[] =>
  interfaces
    .filter(({ packets, linkType }) => packets > 0 && !linkLayerOf(linkType))
    .map(({ packets, label, linkType, isAlone, recording }) =>
      unreadNote(packets, isAlone ? recording.fileName : label, `their link type, ${linkType}, is not known`),
    );

export function dropNotes(interfaces: readonly CaptureInterface[]): CaptureNote[] {
  const dropping = interfaces
    .filter(({ drops }) => drops > 0)
    .sort((a, b) => a.recording.fileIndex - b.recording.fileIndex);
  if (dropping.length === 0) return [];
  const count = dropping.reduce((sum, { drops }) => sum + drops, 0);
  const where = someOf(
    dropping.map(({ drops, label }) => (dropping.length > 1 ? `${drops} on ${label}` : `on ${label}`)),
  );
  const message = `the recorder says that it dropped ${plural(count, 'packet')} (${where}), so frames that seem lost may have been on the bus`;
  return [{ code: 'capture-drops', count, message }];
}
