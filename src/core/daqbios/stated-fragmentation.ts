import type { Configuration } from '../config/model.js';

/** A peer that does not send `fragEnAsStated` writes frag_en="no" where the user stated nothing, so its "no" forbids nothing. */
export const withStatedFragmentation = (config: Configuration, fragEnAsStated = false): Configuration =>
  fragEnAsStated
    ? config
    : { ...config, vls: config.vls.map((vl) => ({ ...vl, fragmentation: vl.fragmentation || undefined })) };
