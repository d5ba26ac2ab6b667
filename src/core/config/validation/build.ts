import { BUS_SELECTIONS } from '../../frame/addresses.js';
import { MAX_FRAME } from '../../frame/sizes.js';
import { toInteger } from '../../support/values.js';
import { DIRECTIONS, type Configuration, type VlConfig } from '../model.js';
import { buildPort } from './build-port.js';
import { Fields } from './fields.js';
import type { BuildContext, ProblemList } from './problems.js';
import { givenText, type SourceElement, subjectOf } from './source.js';

/** Undefined when the VL has no usable id or direction. Its ports are still read, for their own problems. */
export function buildVl(element: SourceElement, context: BuildContext): VlConfig | undefined {
  const label = givenText(element, 'vlid') ?? givenText(element, 'name') ?? '(no id)';
  const fields = new Fields('VL', element, `VL ${label}`, context.list);
  const [id, direction] = [fields.number('vlid'), fields.choice('direction', DIRECTIONS)];
  fields.require('vlid');
  fields.require('direction');
  if (direction === 'write') fields.require('bag');
  const ports = element.children.flatMap((child, i) => buildPort(child, { id, direction }, i + 1, context) ?? []);
  if (id === undefined || direction === undefined) return undefined;
  const buses = fields.choice('network_select', BUS_SELECTIONS) ?? 'AB';
  const icmp = fields.boolean('ICMP_en') ?? ports.some((port) => port.type === 'icmp');
  const vl: VlConfig = {
    name: fields.text('name'),
    id,
    enabled: fields.boolean('enabled') ?? true,
    direction,
    bagMs: fields.number('bag'),
    fragmentation: fields.boolean('frag_en'),
    subVls: fields.positive('n_subvl') ?? 1,
    buses,
    integrity: fields.boolean('IC_en') ?? true,
    redundancy: fields.boolean('RM_en') ?? buses === 'AB',
    lmax: fields.number('LMax') ?? MAX_FRAME,
    skewMaxMs: fields.positive('skew_max'),
    maxJitterMs: fields.positive('max_jitter'),
    icmp,
    // A form that fills in every attribute writes 0 for "no pair".
    icmpVl: icmp ? fields.number('ICMP_VLID') : fields.positive('ICMP_VLID'),
    ports,
  };
  context.origins.set(vl, element);
  return vl;
}

const idOf = (element: SourceElement): number | undefined => toInteger(givenText(element, 'vlid') ?? '');

/**
 * Moves ports that stand beside their VL into it. Where VLs share an id, that is safe only if each is followed by
 * ports of its own.
 */
export function adoptLoosePorts(root: SourceElement, list: ProblemList): SourceElement[] {
  const byId = new Map<number | undefined, { vls: SourceElement[]; followed: number }>();
  for (const [i, element] of root.children.entries()) {
    if (element.kind !== 'VL') continue;
    const group = byId.get(idOf(element)) ?? { vls: [], followed: 0 };
    const next = root.children[i + 1];
    group.vls.push(element);
    if (next?.kind === 'port' && idOf(next) === idOf(element)) group.followed++;
    byId.set(idOf(element), group);
  }
  let latest: SourceElement | undefined;
  for (const element of root.children) {
    if (element.kind === 'VL') {
      latest = element;
      continue;
    }
    const id = idOf(element);
    const group = id === undefined ? undefined : byId.get(id);
    const port = subjectOf(element);
    if (!group) {
      const cause = id === undefined ? 'has no usable vlid' : `names VL ${id}, which is not defined`;
      list.error(
        element.at,
        'orphan-port',
        `${port} stands outside a VL and ${cause}`,
        'put it inside its <VL>, or correct its vlid',
      );
    } else if (group.vls.length === 1) group.vls[0]?.children.push(element);
    else if (latest && idOf(latest) === id && group.followed === group.vls.length) latest.children.push(element);
    else list.error(element.at, 'ambiguous-port', `${port} could belong to either VL ${id}`, 'put it inside its <VL>');
  }
  return root.children.filter((element) => element.kind === 'VL');
}

export function buildConfiguration(root: SourceElement, context: BuildContext): Configuration {
  const fields = new Fields('configuration', root, 'configuration', context.list);
  const elements = adoptLoosePorts(root, context.list);
  if (elements.length === 0) {
    context.list.warning(root.at, 'no-vls', 'the configuration has no VL', 'add one with "afdx config add-vl"');
  }
  return {
    name: fields.text('name'),
    version: fields.text('version'),
    date: fields.text('date'),
    author: fields.text('author'),
    vls: elements.flatMap((element) => buildVl(element, context) ?? []),
  };
}
