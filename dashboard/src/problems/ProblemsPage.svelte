<script lang="ts">
  import type { Problems } from '../../../collector/threads/problems/schemas.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { counted } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { windowHref } from '../shell/time-window.ts'
  import Empty from '../ui/Empty.svelte'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import ProblemItem from './ProblemItem.svelte'

  const MOST_LISTED = 20
  const query = queryWindow<Problems>('/api/problems')
  const { problem: chosen, list, range, from, to } = $derived(address.parameters)
</script>

<Heading title="Problems" about="Failed and stalled threads by cause and place, the worst first.">
  <TimeWindow /><LiveButton />
</Heading>

<Loaded {query} what="the problems">
  {#snippet children(answer)}
    {@const { problems, truncated } = answer}
    {@const listed = problems.filter(({ id }, index) => list === 'all' || index < MOST_LISTED || id === chosen)}
    <div class="card divided">
      {#each listed as problem (problem.id)}
        <ProblemItem {problem} span={answer} isChosen={problem.id === chosen} />
      {:else}
        <Empty title="All is well" tone="ok">
          <p>No thread has failed or stalled{range || from || to ? ' in this time' : ''}.</p>
          <a class="button" href={windowHref('/')}>See the threads</a>
        </Empty>
      {/each}
      {#if listed.length < problems.length}
        <footer>
          <button class="link" onclick={() => address.change({ list: 'all' }, { replace: true })}>
            {counted(problems.length - listed.length, 'smaller problem')}
          </button>
        </footer>
      {:else if truncated}
        <footer class="muted small">
          These {problems.length} have the most threads. Choose a shorter time for the others.
        </footer>
      {/if}
    </div>
  {/snippet}
</Loaded>
