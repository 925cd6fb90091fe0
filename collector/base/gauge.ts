import { Gauge, type Registry } from 'prom-client'

/** Registers a gauge that is read at each scrape. With `label`, `read` is asked for each of the label's values. */
export function addGauge(
  registry: Registry,
  { name, help, label }: { name: string; help: string; label?: [name: string, values: () => string[]] },
  read: (value: string) => number | Promise<number>,
): void {
  new Gauge({
    name,
    help,
    labelNames: label ? [label[0]] : [],
    registers: [registry],
    async collect() {
      if (!label) return this.set(await read(''))
      const readings = await Promise.all(label[1]().map(async (value) => [value, await read(value)] as const))
      this.reset()
      for (const [value, reading] of readings) this.labels(value).set(reading)
    },
  })
}
