from factorgrid.pipeline._housekeeping import after_run, before_run
from factorgrid.pipeline._in_process import share_interrupts, stop_waiting
from factorgrid.support._location import survives_export

NAMED_STUDY = os.getenv(STUDY_VARIABLE)

# A cluster job may not inherit the environment, and would then run the demo.
if NAMED_STUDY and survives_export(NAMED_STUDY):

    envvars:
        STUDY_VARIABLE,


onstart:
    share_interrupts()
    study_file = NAMED_STUDY or next(iter(workflow.configfiles), None)
    for line in before_run(workflow, STUDY, RESULTS, study_file):
        logger.warning(line)


onsuccess:
    after_run(workflow, STUDY)
    stop_waiting()


onerror:
    after_run(workflow, STUDY)
    stop_waiting()
