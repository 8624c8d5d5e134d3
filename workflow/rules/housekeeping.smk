# A cluster job may not inherit the environment, and would then run the demo.
if os.getenv(STUDY_VARIABLE):

    envvars:
        STUDY_VARIABLE,
