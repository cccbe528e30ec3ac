/* The same bits on every platform. IEEE 754 fixes the result of + - * / and sqrt. What is left to differ is
 * a fused multiply-add, the order of a sum over lanes, and the functions of math.h. */
#if defined(__FLT_EVAL_METHOD__) && __FLT_EVAL_METHOD__ == 2
#error "bitexact needs doubles without excess precision: on 32-bit x86, compile with -msse2 -mfpmath=sse."
#endif

#if defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#elif defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=off")
#else
#pragma STDC FP_CONTRACT OFF
#endif

#define SF_BIT_EXACT
