<script lang="ts">
  import Icon from './Icon.svelte'
  import Name from './Name.svelte'

  const MOST = 5
  /** `endpoint` is where the message was sent last, if nobody reported after that. */
  const { handlers, endpoint = null }: { handlers: string[]; endpoint?: string | null } = $props()
</script>

<span class="route" title={[...handlers.slice(0, 20), ...(endpoint ? [endpoint] : [])].join(' → ')}>
  {#each handlers.slice(0, MOST) as handler, index (index)}
    {#if index > 0}<span class="arrow"><Icon name="arrow" size={11} /></span>{/if}
    <Name name={handler} />
  {/each}
  {#if handlers.length > MOST}<span class="muted number">+{handlers.length - MOST}</span>{/if}
  {#if endpoint}
    <span class="arrow"><Icon name="arrow" size={11} /></span>
    <span class="clip muted endpoint"><Name name={endpoint} /></span>
  {/if}
</span>

<style>
  /* Short names keep their width; long ones share what is left. */
  .route {
    display: grid;
    grid-auto-columns: minmax(0, max-content);
    grid-auto-flow: column;
    align-items: center;
    gap: 6px;
    min-width: 0;
  }

  .endpoint {
    padding: 0 6px;
    border: 1px dashed var(--faint);
    border-radius: 5px;
    font-size: var(--small);
    line-height: 17px;
  }

  .arrow {
    color: var(--faint);
  }
</style>
