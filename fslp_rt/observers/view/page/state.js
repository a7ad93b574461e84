// A state as it comes over the wire. CART and ROPE index a control too.

export const [CART, ROPE, ANGLE, CART_VEL, ROPE_VEL] = [0, 1, 2, 3, 4];

export const payload = ([cart, rope, angle]) => [cart + rope * Math.sin(angle), -rope * Math.cos(angle)];

export function payloadVelocity([, rope, angle, cartVel, ropeVel, angleVel]) {
  const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
  return [cartVel + ropeVel * sin + rope * angleVel * cos, -ropeVel * cos + rope * angleVel * sin];
}
