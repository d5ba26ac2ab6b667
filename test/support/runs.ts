/** How many random runs a property gets. Mutation testing takes fewer, since it repeats the tests thousands of times. */
export const runs = (usual: number) => Math.ceil(usual * Number(process.env.AFDX_TEST_EFFORT ?? 1));
