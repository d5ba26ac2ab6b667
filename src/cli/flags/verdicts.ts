import { checkVerdictOptions } from '../../core/analysis/verdict/check-capture.js';
import type { CheckOptions } from '../../core/analysis/verdict/checker.js';
import { parseAllowed } from '../../core/analysis/verdict/verdict.js';
import { busMask } from '../../core/frame/addresses.js';
import { asFlags } from '../../core/support/options.js';
import { bus, flagOf, LIST, toggle, type ValuesOf } from './values.js';

const finding = flagOf('CODE[:VL]', parseAllowed);

/** What a verdict on a capture depends on, in `pcap check` and in a report. */
export const verdictFlags = {
  strict: toggle('Fail on warnings too'),
  allow: finding({
    summary: 'List this finding and what follows from it, but do not fail, as for a fault that the test made',
    ...LIST,
  }),
  'require-all': toggle('Fail unless every port of the configuration appears'),
  bus: bus({ summary: 'AB says that both buses were tapped throughout; A or B judges only that bus' }),
};

export function verdictOptions(
  flags: ValuesOf<typeof verdictFlags> & { config?: string },
): CheckOptions & { buses?: number } {
  const { strict, allow, 'require-all': requireAll, bus, config } = flags;
  checkVerdictOptions({ requireAll, config }, asFlags());
  return { strict, allow, requireAll, buses: bus && busMask(bus) };
}
