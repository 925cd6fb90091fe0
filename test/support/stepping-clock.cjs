// Preloaded into each thread of a collector. Moves its `Date` by the milliseconds in a file, which may change as it runs.
const { readFileSync } = process.getBuiltinModule('node:fs')

const READ_EVERY_MS = 10
const realNow = Date.now
let offsetMs = 0
let readAtMs = -Infinity

Date.now = () => {
  if (performance.now() - readAtMs > READ_EVERY_MS) {
    offsetMs = Number(readFileSync(process.env.CLOCK_OFFSET_FILE, 'utf8'))
    readAtMs = performance.now()
  }
  return realNow() + offsetMs
}
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
})
