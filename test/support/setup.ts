import fc from 'fast-check';
import { runs } from './runs.js';

fc.configureGlobal({ seed: Number(process.env.AFDX_TEST_SEED ?? 664), numRuns: runs(200) });
