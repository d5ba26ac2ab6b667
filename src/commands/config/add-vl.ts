import { AfdxCommand } from '../../cli/command.js';
import { ABOUT_ADDING, add, attributeFlags, givenAttributes, targetFlags } from '../../cli/flags/additions.js';

const ATTRIBUTE_FLAGS = attributeFlags('VL', {
  name: ['name', 'NAME'],
  vl: ['vlid', 'N'],
  enabled: ['enabled', 'yes|no'],
  direction: ['direction', 'read|write'],
  bag: ['bag', 'MS'],
  fragmentation: ['frag_en', 'yes|no'],
  'sub-vls': ['n_subvl', 'N'],
  network: ['network_select', 'A|B|AB'],
  integrity: ['IC_en', 'yes|no'],
  redundancy: ['RM_en', 'yes|no'],
  lmax: ['LMax', 'BYTES'],
  'skew-max': ['skew_max', 'MS'],
  'max-jitter': ['max_jitter', 'MS'],
  'icmp-vl': ['ICMP_VLID', 'N'],
  icmp: ['ICMP_en', 'yes|no'],
});

export default class ConfigAddVl extends AfdxCommand<typeof ConfigAddVl> {
  static override summary = 'Add a VL to a file, or to the running board';
  static override description = ABOUT_ADDING;
  static override examples = [
    'afdx config add-vl --vl 300 --direction write --bag 4 --lmax 256',
    'afdx config add-vl --file bench.xml --vl 300 --direction read --network A',
  ];
  static override flags = { ...ATTRIBUTE_FLAGS, ...targetFlags };

  async run(): Promise<void> {
    const attributes = givenAttributes(ATTRIBUTE_FLAGS, this.flags);
    await add({ attributes }, `VL ${attributes['vlid'] ?? ''}`, this.flags);
  }
}
