/** The loopback port behind each host name that a party has taken. No name is ever looked up in the DNS. */
const ports = new Map<string, number>()

/** Makes `host` lead to a loopback port for every party in this process, until the returned function is called. */
export function nameLoopbackPort(host: string, port: number): () => void {
  ports.set(host, port)
  // A party's successor takes its name before it stops.
  return () => void (ports.get(host) === port && ports.delete(host))
}

/** The loopback URL that an endpoint stands for. Any other endpoint throws. */
export function onLoopback(endpoint: unknown): string {
  const url = new URL(String(endpoint))
  const port = ports.get(url.host)
  if (port) url.host = `127.0.0.1:${port}`
  if (url.hostname !== '127.0.0.1' && url.hostname !== 'localhost') throw new Error(`${url.hostname} is not loopback`)
  return url.href
}
