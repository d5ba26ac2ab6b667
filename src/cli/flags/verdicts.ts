import { checkVerdictOptions } from '../../core/analysis/verdict/check-capture.js';
import type { CheckOptions } from '../../core/analysis/verdict/checker.js';
import { type Allowed, parseAllowed } from '../../core/analysis/verdict/verdict.js';
import { busMask, type BusSelection } from '../../core/frame/addresses.js';
import { asFlags } from '../../core/support/options.js';
import { bus, flagOf, LIST, toggle } from './values.js';

/** What a verdict on a capture depends on, in `pcap check` and in a report. */
export const verdictFlags = {
  strict: toggle('Fail on warnings too'),
  allow: flagOf(
    'CODE[:VL]',
    parseAllowed,
  )({
    summary: 'List this finding and what follows from it, but do not fail, as for a fault that the test made',
    ...LIST,
  }),
  'require-all': toggle('Fail unless every port of the configuration appears'),
  bus: bus({ summary: 'AB says that both buses were tapped throughout; A or B judges only that bus' }),
};

export function verdictOptions(flags: {
  strict: boolean;
  allow?: Allowed[];
  'require-all': boolean;
  bus?: BusSelection;
  config?: string;
}): CheckOptions & { buses?: number } {
  checkVerdictOptions({ requireAll: flags['require-all'], config: flags.config }, asFlags());
  return {
    strict: flags.strict,
    allow: flags.allow,
    requireAll: flags['require-all'],
    buses: flags.bus && busMask(flags.bus),
  };
}
