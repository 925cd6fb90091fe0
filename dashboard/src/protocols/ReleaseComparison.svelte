<script lang="ts">
  import type { Release } from '../../../collector/threads/totals/releases.ts'
  import type { Results } from '../../../collector/threads/totals/results.ts'
  import type { Protocols } from '../../../collector/threads/totals/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { withQuery, type Parameters } from '../shell/href.ts'
  import Loaded from '../ui/Loaded.svelte'
  import Time from '../ui/Time.svelte'
  import { figuresOf, type Side } from './results.ts'

  /** `releases` has the newest first, and `chosen` is a place in it. */
  const { releases, chosen }: { releases: Release[]; chosen: number } = $props()
  const [next, release, previous] = $derived([releases[chosen - 1], releases[chosen], releases[chosen + 1]])
  // Plain values, so that the read doesn't run again each time the releases are.
  const from = $derived(previous?.firstHeardAt)
  const beganMs = $derived(Date.parse(release?.firstHeardAt ?? ''))
  const toMs = $derived(next && Date.parse(next.firstHeardAt) - 1)

  async function readSide(window: Parameters, signal: AbortSignal): Promise<Side> {
    const [{ results: totals }, { protocols: funnels }] = await Promise.all([
      get<Results>(withQuery('/api/results', { ...window, step: 'all' }), signal),
      get<Protocols>(withQuery('/api/protocols', window), signal),
    ])
    return { totals, funnels }
  }
  const query = new Query(
    (signal) =>
      Promise.all([readSide({ from, to: beganMs - 1 }, signal), readSide({ from: beganMs, to: toMs }, signal)]),
    { everyMs: 15_000 },
  )
</script>

{#if release}
  <Loaded {query} what="the comparison">
    {#snippet children([earlier, later])}
      <section class="card" aria-labelledby="comparison">
        <header>
          <h2 id="comparison" class="clip">Before and after {release.release}</h2>
          <span class="muted">
            It began at <Time at={release.firstHeardAt} />. Each side runs to the release beside it.
          </span>
        </header>
        {#each release.protocols as protocol (protocol)}
          {@const [before, after] = [figuresOf(protocol, earlier), figuresOf(protocol, later)]}
          <table aria-label="{protocol} before and after">
            <thead>
              <tr><th>{protocol || 'No protocol'}</th><th class="number">Before</th><th class="number">After</th></tr>
            </thead>
            <tbody>
              {#each new Set([...before.keys(), ...after.keys()]) as label (label)}
                <tr>
                  <td>{label}</td>
                  <td class="number">{before.get(label) ?? '–'}</td>
                  <td class="number">{after.get(label) ?? '–'}</td>
                </tr>
              {/each}
            </tbody>
          </table>
        {/each}
      </section>
    {/snippet}
  </Loaded>
{/if}

<style>
  table {
    table-layout: fixed;
  }
</style>
