import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.AFDX_TEST_SEED ?? 664), numRuns: 200 });
