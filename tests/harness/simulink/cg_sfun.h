/* Registers the callbacks. An optional one counts only if its macro is defined. */
void S_FUNCTION_NAME(SimStruct *S) {
    S->sizes = mdlInitializeSizes;
    S->times = mdlInitializeSampleTimes;
    S->output = mdlOutputs;
    S->terminate = mdlTerminate;
#ifdef MDL_INITIALIZE_CONDITIONS
    S->initialise = mdlInitializeConditions;
#endif
#ifdef MDL_UPDATE
    S->update = mdlUpdate;
#endif
}
