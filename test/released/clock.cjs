// Preloaded into each thread of a collector, to move its `Date` by a fixed offset. Time still passes.
const offsetMs = Number(process.env.CLOCK_OFFSET_MS)
const realNow = Date.now

Date.now = () => realNow() + offsetMs
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
})
