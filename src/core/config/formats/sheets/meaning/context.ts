import { refuseBadMix, type Spelling } from '../../../../support/options.js';
import type { ProblemList } from '../../../validation/problems.js';
import type { SheetReading } from './reading.js';

export const BIT_NUMBERINGS = ['lsb0', 'lsb1', 'msb0', 'msb1'] as const;
/** Which end of a word its bits are counted from, and whether from 0 or from 1. */
export type BitNumbering = (typeof BIT_NUMBERINGS)[number];

/** What a user can say of a document that it does not say itself. */
export interface SheetOptions {
  /** In a table of the whole network: the unit to be, or the unit to stand around. */
  as?: string;
  around?: string;
  /** What the columns with these titles hold. */
  columns?: { title: string; attribute: string }[];
  bitNumbering?: BitNumbering;
  /** The options are for several files, so that one of them need not use them. */
  shared?: boolean;
}

export function checkSheetOptions(options: SheetOptions, spell: Spelling): SheetOptions {
  refuseBadMix(options, { excludes: { as: ['around'] } }, spell);
  return options;
}

/** What every part of giving meaning to tables needs. */
export interface SheetContext {
  options: SheetOptions;
  list: ProblemList;
  reading: SheetReading;
}
