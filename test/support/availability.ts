export const serverVariables = {
  kafka: 'DAYMARK_TEST_KAFKA',
  mysql: 'DAYMARK_TEST_MYSQL',
  mariadb: 'DAYMARK_TEST_MARIADB',
  registry: 'DAYMARK_TEST_REGISTRY',
};

export type ServerName = keyof typeof serverVariables;

export const nothingMayBeLeftOut = !['', 'false', '0'].includes(process.env.CI ?? '');

/** A server or a tool that tests need. If it cannot be had, CI fails; elsewhere this says why and gives undefined. */
export async function ifAvailable<T>(what: string, cure: string, get: () => Promise<T>): Promise<T | undefined> {
  try {
    return await get();
  } catch (error) {
    const message = `${what} is not available; ${cure}. The cause: ${(error as Error).message}`;
    if (nothingMayBeLeftOut) throw new Error(message, { cause: error });
    console.warn(`Leaving out the tests that need ${what}. ${message}`);
    return undefined;
  }
}
