/** The part of Node's `process` that tells the host's name. A browser and React Native have none of it. */
interface Platform {
  getBuiltinModule?(name: 'os'): { hostname(): string }
  env?: Record<string, string | undefined>
}

/** The host's name, which on Kubernetes is the pod's, and a suffix that is new at each start. */
export function defaultInstance(): string {
  const platform = Reflect.get(globalThis, 'process') as Platform | undefined
  const host = platform?.getBuiltinModule?.('os').hostname() ?? platform?.env?.HOSTNAME
  const suffix = Math.random().toString(16).slice(2, 8).padEnd(6, '0')
  return host ? `${host}-${suffix}` : suffix
}
