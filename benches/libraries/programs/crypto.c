/* Encrypt with AES-CTR, digest with SHA-256, and seal and open with ChaCha20-Poly1305. SCALE multiplies the work. */
// package: crate mbedtls-sys-auto 2.28.15
// sources: vendor/library/aes.c vendor/library/sha256.c vendor/library/chacha*.c vendor/library/poly1305.c
// sources: vendor/library/platform_util.c vendor/library/constant_time.c
// flags: -I{root}/vendor/include -I{here} -DMBEDTLS_CONFIG_FILE="crypto/config.h"
#include "bench.h"

#include <stdlib.h>
#include "mbedtls/aes.h"
#include "mbedtls/chachapoly.h"
#include "mbedtls/sha256.h"

enum { SIZE = 40000 * SCALE };
static unsigned char text[SIZE], secret[SIZE], sealed[SIZE], key[32], nonce[12], digest[32], tag[16];

void setup(void) { fill(text, SIZE), fill(key, sizeof key), fill(nonce, sizeof nonce); }

void run(void) {
    mbedtls_aes_context aes;
    mbedtls_chachapoly_context box;
    unsigned char counter[16] = {0}, stream[16];
    mbedtls_aes_init(&aes), mbedtls_chachapoly_init(&box);
    if (mbedtls_aes_setkey_enc(&aes, key, 128) || mbedtls_aes_crypt_ctr(&aes, SIZE, &(size_t){0}, counter, stream, text, secret)) abort();
    if (mbedtls_sha256_ret(secret, SIZE, digest, 0) || mbedtls_chachapoly_setkey(&box, key)) abort();
    if (mbedtls_chachapoly_encrypt_and_tag(&box, SIZE, nonce, digest, sizeof digest, text, sealed, tag)) abort();
    if (mbedtls_chachapoly_auth_decrypt(&box, SIZE, nonce, digest, sizeof digest, tag, sealed, secret)) abort();
}

uint32_t check(void) { return hash(digest, sizeof digest) ^ hash(tag, sizeof tag) ^ hash(secret, SIZE); }
